"""A lazily computed value."""

from collections.abc import Callable
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np

from bundlesim.system.shared_state import global_state_lock

Value = TypeVar("Value")


class Deferred(Generic[Value]):
    """A value that is computed on first use, or on pickling, since `make` may not be picklable."""

    def __init__(self, make: Callable[[], Value]) -> None:
        self._make = make

    @cached_property
    def value(self) -> Value:
        """The result of calling `make` once."""
        with global_state_lock(), np.errstate(all="ignore"):
            return self._make()

    def __getstate__(self) -> dict[str, Value]:
        return {"value": self.value}
