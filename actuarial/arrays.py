"""Array types and the array idioms that every subject needs."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.signedinteger[Any]]
Mask = NDArray[np.bool_]


def read_only(values: ArrayLike) -> Floats:
    """A copy that cannot be written to, so that threads and cached results may share it."""
    array = np.array(values, dtype=np.float64, order="C")
    array.flags.writeable = False
    return array


def quotient(numerator: ArrayLike, denominator: ArrayLike, otherwise: float = np.nan) -> Floats:
    """Divide, giving ``otherwise`` (by default: undefined) where the denominator is zero."""
    top, bottom = np.broadcast_arrays(np.asarray(numerator, np.float64), np.asarray(denominator, np.float64))
    result = np.full(top.shape, otherwise, dtype=np.float64)
    np.divide(top, bottom, out=result, where=bottom != 0)
    return result


def starts_run(values: NDArray[Any]) -> Mask:
    """Whether each value differs from the one before it. The first does."""
    starts = np.ones(len(values), bool)
    np.not_equal(values[1:], values[:-1], out=starts[1:])
    return starts


def with_total(by_origin: Floats) -> Floats:
    """With the sum over the origins as one more of them."""
    return np.concatenate([by_origin, by_origin.sum(axis=0, keepdims=True)])
