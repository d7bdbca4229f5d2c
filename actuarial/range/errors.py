"""Giving an estimate its standard errors, and the distributions that follow from them."""

from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..estimate import Estimate
from ..registry import MethodOptions
from .parametric import DistributionName, parametric_distribution


class DistributionOptions(MethodOptions):
    """The part of a method's options that turns its standard error into quantiles."""

    law: DistributionName = "lognormal"
    """The distribution of the reserve, given its mean and standard error."""


def with_errors(
    estimate: Estimate, by_origin: Floats, total: float, name: DistributionName, floors: Floats | None = None
) -> Estimate:
    """``floors`` are the lowest reserves of a lognormal distribution, by default 0. An undefined total gets none."""
    estimate = replace(estimate, standard_error=by_origin, total_standard_error=float(total))
    if np.isnan(estimate.total_reserve):
        return replace(estimate, total_standard_error=None)
    floors = np.zeros(len(by_origin)) if floors is None else floors
    distribution, notes = parametric_distribution(name, estimate.total_reserve, float(total), float(floors.sum()))
    origins = zip(estimate.reserve.tolist(), by_origin.tolist(), floors.tolist(), strict=True)
    distributions = tuple(parametric_distribution(name, *origin)[0] for origin in origins)
    return replace(estimate, law=distribution, origin_distributions=distributions, notes=(*estimate.notes, *notes))
