"""Amounts as whole cents that add up exactly."""

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats

Cents = NDArray[np.int64]


def to_cents(amount: float) -> int:
    return round(amount * 100)


def round_to_total(amounts: Floats, total: int) -> Cents:
    """Cents that add up to ``total``, by the largest remainders. A nil amount stays nil while another can take a cent.

    >>> round_to_total(np.array([1 / 3, 0.0, 1 / 3, 1 / 3]), 100).tolist()
    [34, 0, 33, 33]
    """
    exact = amounts * 100
    cents = np.rint(exact).astype(np.int64)
    if gap := total - int(cents.sum()):
        sign = 1 if gap > 0 else -1
        takers = np.flatnonzero(exact) if exact.any() else np.arange(len(exact))
        takers = takers[np.argsort(sign * (cents - exact)[takers], kind="stable")]
        each, left = divmod(abs(gap), len(takers))
        cents[takers] += sign * (each + (np.arange(len(takers)) < left))
    return cents


def round_by_origin(amounts: Floats, totals: Cents) -> Cents:
    """Origins by units, with each origin adding up to its total."""
    return np.array([round_to_total(row, int(total)) for row, total in zip(amounts, totals, strict=True)])
