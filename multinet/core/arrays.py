"""Arrays that hold plain numbers or a model's expressions alike. The last axis is the step."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Numbers = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.signedinteger[Any]]
Operand = Array | float

# Decisions are known by their kind of element, their owner ("" for a whole table) and name.
Key = tuple[str, str, str]
Values = dict[Key, Numbers]


def column(values: Iterable[float | None], default: float = np.nan) -> Numbers:
    """One number an element, shaped to broadcast over the steps."""
    filled = [default if value is None else value for value in values]
    return np.array(filled, dtype=float).reshape(-1, 1)


def stack(rows: Iterable[Array], steps: int) -> Array:
    """One row an element; the shape is right even when there is no element."""
    listed = list(rows)
    return np.array(listed) if listed else np.zeros((0, steps))


def spread(value: Operand, shape: tuple[int, ...]) -> Array:
    """The value in this shape, without a copy."""
    if isinstance(value, float):
        return _constant(value, shape)
    if isinstance(value, np.ndarray) and value.shape == shape:
        return value
    return np.broadcast_to(value, shape)


@lru_cache(maxsize=256)
def _constant(value: float, shape: tuple[int, ...]) -> Numbers:
    return np.broadcast_to(value, shape)


def sum_at(shape: tuple[int, ...], *parts: tuple[Any, Array]) -> Array:
    """Adds up (index, amounts) pairs, as for the flows that meet at each node."""
    total = np.zeros(shape, dtype=np.result_type(float, *(amounts for _, amounts in parts)))
    for index, amounts in parts:
        if isinstance(index, int):
            total[index] += amounts
        elif _has_long_rows(total, index, amounts):
            for at, row in zip(index.tolist(), amounts, strict=True):
                total[at] += row
        else:
            np.add.at(total, index, amounts)
    return total


def _has_long_rows(total: Array, index: Any, amounts: Array) -> bool:
    """If so, a loop over them is several times faster than `np.add.at`."""
    is_by_row = isinstance(index, np.ndarray) and amounts.shape == (len(index), total.shape[-1])
    return is_by_row and total.shape[-1] > 100


def logarithm(values: Array) -> Array:
    return _applied("log", values)


def tangent(values: Array) -> Array:
    return _applied("tan", values)


def _applied(function: str, values: Array) -> Array:
    """NumPy would ask each entry of a model's array for this method, the plain numbers too."""
    if values.dtype != object:
        return np.asarray(getattr(np, function)(values))

    def of(entry: Any) -> Any:
        return getattr(np, function)(entry if hasattr(entry, function) else float(entry))

    return np.asarray(np.frompyfunc(of, 1, 1)(values))


def previous(values: Array, initial: float) -> Array:
    """Each step's predecessor, with `initial` before the first."""
    return np.concatenate([np.array([initial], dtype=values.dtype), values[:-1]])


def following(values: Array, final: float) -> Array:
    """Each step's successor, with `final` after the last."""
    return previous(values[::-1], final)[::-1]


def trailing_sum(values: Array, length: int) -> Array:
    """For each step, the sum over itself and the `length - 1` steps before it."""
    if values.dtype != object:
        return np.convolve(values, np.ones(min(length, len(values))))[: len(values)]
    sums = [values[max(0, end - length) : end].sum() for end in range(1, len(values) + 1)]
    return np.array(sums, dtype=values.dtype)


def lasting_sum(values: Array, lengths: Indices) -> Array:
    """As `trailing_sum`, where each step's value counts for a number of steps of its own."""
    total = np.zeros(len(values), dtype=values.dtype)
    for length in np.unique(lengths).tolist():
        total = total + trailing_sum(np.where(lengths == length, values, 0.0), length)
    return total


def shares_of_largest(amounts: Numbers, count: float) -> Numbers:
    """1 for each of the `count` largest amounts above 0, and a fraction for the last of them."""
    ranks = np.argsort(np.argsort(-amounts, kind="stable"), kind="stable")
    return np.where(amounts > 0, np.clip(count - ranks, 0.0, 1.0), 0.0)
