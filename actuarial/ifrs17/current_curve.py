"""The current curve, built bottom-up: risk-free rates plus an illiquidity premium (IFRS 17, B79 and B80)."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..curves.curve import Curve
from ..curves.smith_wilson import SmithWilson
from ..curves.smoothing_point import SmoothingPoint

_LAST_MATURITY = 150


def with_premium(basic: Curve, premium: ArrayLike, liquid: SmithWilson | SmoothingPoint | None = None) -> Curve:
    """``premium`` is a decimal, or one for each whole year with the last continued.

    With ``liquid`` it is added up to the last liquid point only, and the curve is extrapolated again from there.

    >>> with_premium(Curve.flat(0.02), [0.001, 0.003]).spot([1, 2, 10]).round(4).tolist()
    [0.021, 0.023, 0.023]
    """
    spreads = np.atleast_1d(np.asarray(premium, dtype=np.float64))
    years = np.arange(1.0, len(spreads) + 1)
    if not spreads.any():
        return basic
    if liquid is not None:
        added = np.interp(np.arange(1.0, liquid.last_liquid_point + 1), years, spreads)
        return replace(liquid.with_spread(basic, added), interpolation=basic.interpolation)
    # Past its last maturity a curve continues its last forward, which a premium that varies would distort.
    last = max(basic.maturities[-1], _LAST_MATURITY if len(spreads) > 1 else 0)
    maturities = np.union1d(basic.maturities, np.arange(1.0, np.floor(last) + 1))
    return Curve(maturities, basic.spot(maturities) + np.interp(maturities, years, spreads), basic.interpolation)
