import gc
import sys
import threading
from types import ModuleType

import pytest

from bundlesim.parallel import processes


@pytest.mark.parametrize("is_worker", [False, True])
def test_only_a_worker_freezes_its_objects_and_only_after_new_imports(monkeypatch, is_worker):
    events = []
    flag = threading.Event()
    if is_worker:
        flag.set()
    monkeypatch.setattr(processes, "_is_worker", flag)
    monkeypatch.setattr(gc, "freeze", lambda: events.append("freeze"))

    def load(name):
        monkeypatch.setitem(sys.modules, name, ModuleType(name))
        events.append(name)
        return name.upper()

    results = [processes.on_a_worker(load, name) for name in ("first", "first", "second")]
    assert results == ["FIRST", "FIRST", "SECOND"]
    freeze = ["freeze"] if is_worker else []
    assert events == ["first", *freeze, "first", "second", *freeze]
