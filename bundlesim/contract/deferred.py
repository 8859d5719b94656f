"""A value that is worked out only if it is read."""

from collections.abc import Callable
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from bundlesim.system.shared_state import global_state_lock

Value = TypeVar("Value")


class Deferred(Generic[Value]):
    """Pickling works it out, as a `Solution` must reach another process and `make` may not."""

    def __init__(self, make: Callable[[], Value]) -> None:
        self._make = make

    @cached_property
    def value(self) -> Value:
        """What `make` returns, which is called once."""
        with global_state_lock(), np.errstate(all="ignore"):
            return self._make()

    def __getstate__(self) -> dict[str, Value]:
        return {"value": self.value}
