"""Log-normal regression (Kremer 1982)."""

from typing import Literal

import numpy as np

from ..development.estimates import from_increments
from ..errors import NotApplicable
from ..estimate import Detail, Estimate
from ..fitting.design import Design
from ..fitting.lines import OneTriangleOptions
from ..range.errors import DistributionOptions, with_errors
from ..registry import method
from ..triangles.segment import SegmentData

_MAX_LOG_VARIANCE = 100


class LognormalOptions(DistributionOptions, OneTriangleOptions):
    mean: Literal["plugin", "predictive"] = "plugin"
    """Whether a forecast takes the fitted parameters as known, or allows for their error."""


@method(
    "Log-normal regression",
    LognormalOptions,
    needs="paid with positive increments",
    use="The increments vary in proportion to their size, and none is zero or negative.",
    geometry="equal_grains",
    slow=True,
)
def lognormal(data: SegmentData, options: LognormalOptions) -> Estimate:
    """Least squares of the logarithms of the increments on their origin and development."""
    from statsmodels.regression.linear_model import OLS

    design = Design.of(data.triangle(options.triangle, complete=True))
    design.refuse(design.increments <= 0, "positive increments")
    fit = OLS(np.log(design.observations), design.matrix(design.fitted)).fit()
    variance, matrix = float(fit.scale), design.matrix(design.future)
    loadings, predictive = matrix @ fit.cov_params(), options.mean == "predictive"
    own = variance + predictive * (loadings * matrix).sum(axis=1)
    if own.max(initial=0.0) > _MAX_LOG_VARIANCE:
        raise NotApplicable("The increments scatter too widely for a log-normal mean.")
    means = np.exp(matrix @ fit.params + own / 2)
    origin_of = np.nonzero(design.future)[0]
    by_origin, total = np.zeros(data.calendar.origins), 0.0
    # One origin's rows at a time, as the covariances of all future cells would not fit in memory.
    for origin in np.unique(origin_of):
        cells = origin_of == origin
        covariances = loadings[cells] @ matrix.T
        diagonal = np.arange(cells.sum()), np.flatnonzero(cells)
        covariances[diagonal] += variance if predictive else np.expm1(variance)
        terms = means[cells] @ (np.expm1(covariances) if predictive else covariances) * means
        by_origin[origin], total = terms[cells].sum(), total + terms.sum()
    details = {
        "dispersion": Detail("scalar", variance),
        "residual": Detail("cell", design.on_grid(design.fitted, fit.resid, np.nan)),
    }
    increments = design.on_grid(design.future, means)
    estimate = from_increments(data, options.triangle, increments, design.notes, details, None)
    return with_errors(estimate, np.sqrt(by_origin), np.sqrt(total), options.law)
