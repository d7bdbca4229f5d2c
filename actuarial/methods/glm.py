"""The over-dispersed Poisson, gamma, Tweedie and normal models (England and Verrall 2002)."""

import numpy as np
from pydantic import Field, field_validator

from ..development.estimates import from_increments
from ..estimate import Detail, Estimate
from ..fitting.glm import fit_glm
from ..fitting.lines import OneTriangleOptions
from ..notes import warning
from ..range.errors import DistributionOptions, with_errors
from ..registry import method
from ..triangles.segment import SegmentData

_INFLUENTIAL = 0.5


class GlmOptions(DistributionOptions, OneTriangleOptions):
    power: float = Field(1.0, ge=0, le=2)
    """The power of the mean in the variance: 0 normal, 1 over-dispersed Poisson, 2 gamma, or a Tweedie."""

    @field_validator("power")
    @classmethod
    def _has_a_distribution(cls, power: float) -> float:
        if 0 < power < 1:
            raise ValueError(f"no distribution has the power {power}. Choose 0, or from 1 to 2.")
        return power


@method(
    "Generalised linear model",
    GlmOptions,
    needs="paid or incurred, with a positive sum in every origin and development that moves",
    use="An analytic error for the chain ladder (power 1), or less weight on the large cells (power 2).",
    geometry="equal_grains",
    slow=True,
)
def glm(data: SegmentData, options: GlmOptions) -> Estimate:
    calendar = data.calendar
    fit = fit_glm(data.triangle(options.triangle, complete=True), options.power)
    design, notes = fit.design, fit.design.notes
    distances = design.on_grid(design.fitted, fit.cook_distances, np.nan)
    if (influential := distances > _INFLUENTIAL).any():
        message = (
            f"The fit leans heavily on {calendar.describe_cells(influential)}: Cook's distance is above "
            f"{_INFLUENTIAL}. Check those amounts, since an error there moves the reserve."
        )
        notes.append(warning("influential_cell", message))
    details = {
        "dispersion": Detail("scalar", fit.dispersion),
        "deviance": Detail("scalar", fit.deviance),
        "residual": Detail("cell", design.on_grid(design.fitted, fit.residuals, np.nan)),
        "cook_distance": Detail("cell", distances),
    }
    sums = np.vstack([np.eye(calendar.origins), np.ones(calendar.origins)])
    errors = np.sqrt(fit.squared_error(np.broadcast_to(sums[:, :, None], (len(sums), *calendar.shape))))
    estimate = from_increments(data, options.triangle, fit.means, notes, details, None)
    return with_errors(estimate, errors[:-1], errors[-1], options.law)
