"""Batches of instances, held as frozen dataclasses of arrays with one row per instance."""

from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Batch = TypeVar("Batch")


def select(batch: Batch, index: Any) -> Batch:
    """Apply `index` to every array inside `batch`, through nested dataclasses and tuples."""
    if isinstance(batch, np.ndarray):
        return cast("Batch", batch[index])
    if isinstance(batch, tuple):
        parts = [select(part, index) for part in batch]
        is_named = hasattr(batch, "_fields")
        return cast("Batch", type(batch)(*parts) if is_named else tuple(parts))
    if hasattr(batch, "__dataclass_fields__"):
        return type(batch)(**{name: select(part, index) for name, part in vars(batch).items()})
    return batch


def pick(values: Array, position: Array) -> Array:
    """Take one entry along the last axis; `position` has the shape of the other axes."""
    return np.take_along_axis(values, position[..., None], axis=-1)[..., 0]


def best_of_each(owner: Array, value: Array) -> Array:
    """Return the index of the largest `value` for each `owner`. The first wins a tie."""
    order = np.lexsort((-value, owner))
    return np.asarray(order[np.diff(owner[order], prepend=-1) != 0])


def ordered_sum(values: Array, axis: int) -> Array:
    """Sum the first or the second axis left to right.

    NumPy picks its order of addition from an array's shape, which would let the last bit of an
    instance's result depend on the size of its batch.
    """
    terms = values.swapaxes(0, axis)
    total: Array = terms[0] + terms[1] if len(terms) > 1 else terms[0]
    for term in terms[2:]:
        total += term
    return total


def sums_by(groups: tuple[int, ...], values: Array) -> Array:
    """Sum the entries of the second axis that have the same group. Groups count from 0."""
    members = (values[:, np.equal(groups, group)] for group in range(max(groups) + 1))
    return np.stack([ordered_sum(member, axis=1) for member in members], axis=1)


def join(first: Batch, second: Batch) -> Batch:
    """Concatenate two dataclasses of arrays along their last axis."""
    pairs = zip(vars(first).values(), vars(second).values(), strict=True)
    return type(first)(*(np.concatenate(pair, axis=-1) for pair in pairs))


def as_kernel_array(values: Array, shape: tuple[int, ...]) -> Array:
    """Broadcast `values` to a C-contiguous float array, which is what the kernels expect."""
    result = np.empty(shape)
    result[...] = values
    return result
