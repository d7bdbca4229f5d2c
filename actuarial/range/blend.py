"""The standard deviation of a weighted mean of methods."""

import math
from collections.abc import Mapping

import numpy as np

from ..arrays import Floats


def measure_disagreement(reserves: Mapping[str, Floats], weights: Mapping[str, Floats]) -> float:
    """The standard deviation of the methods' total reserves around their weighted mean. Both are by run and origin.

    A method's gaps add up over the origins on which it has a weight, since one cause lies behind them.

    >>> reserves = {"paid": np.array([60.0, 80.0]), "incurred": np.array([40.0, 60.0])}
    >>> round(measure_disagreement(reserves, dict.fromkeys(reserves, np.array([0.5, 0.5]))), 9)
    20.0
    """
    shares = np.array(list(weights.values()))
    amounts = np.where(shares > 0, [reserves[name] for name in weights], 0.0)
    gaps = np.sqrt(shares) * (amounts - (shares * amounts).sum(axis=0))
    return math.sqrt(float((gaps.sum(axis=1) ** 2).sum()))
