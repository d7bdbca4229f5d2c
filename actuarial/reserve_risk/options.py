"""Options of the one-year reserve risk."""

from typing import Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from ..fitting.case_run_off import CaseBasis
from ..options import Options
from ..range.mack_model import LastSigma

BootstrapModel = Literal["mack", "odp"]
Process = Literal["gamma", "lognormal", "normal"]
OutcomeDistribution = Literal["lognormal", "gamma", "pareto"]


class OneYearBootstrapOptions(Options):
    """The one-year bootstrap, which runs if this table is there. The keys after process are for the model odp."""

    model: BootstrapModel | tuple[BootstrapModel, ...] = "mack"
    """Resample Mack's link ratios or the over-dispersed Poisson increments; a list runs both."""
    process: Process = "gamma"
    """The distribution of next year's cells, matched on their mean and variance."""
    adjustment: Literal["hat", "dof", "none"] = "hat"
    """Widen the residuals by their leverage, by the degrees of freedom, or not."""
    centre: bool = True
    """Draw from residuals whose mean is taken off."""
    keep_zeros: bool = False
    """Leave the zero residuals in the pool."""
    residual_window: int | None = Field(None, ge=1)
    """Pool only the latest so many years of each development."""
    negatives: Literal["keep", "floor"] = "keep"
    """Keep a negative simulated past payment, or raise it to 0."""
    nonpositive_base: Literal["redraw", "keep"] = "redraw"
    """Replace or keep a simulated triangle whose factors have a base of zero or less."""
    negative_mean: Literal["shift", "mirror"] = "shift"
    """Where a negative payment is expected: shift the distribution of its size, or mirror it."""

    @property
    def models(self) -> list[BootstrapModel]:
        return [self.model] if isinstance(self.model, str) else sorted(set(self.model))


class ReserveRiskOptions(Options):
    """One-year reserve risk and undertaking-specific parameters."""

    last_sigma: LastSigma = "mack"
    """How the variance of the last step is extrapolated: by Mack's minimum rule, or log-linearly."""
    basis: CaseBasis = "paid"
    """For the ECLRM: "incurred" counts the case reserves left at the last development at face value."""
    glm: bool = False
    """Also give the one-year error of the over-dispersed Poisson model."""
    bootstrap: OneYearBootstrapOptions | None = None

    series: dict[int, tuple[PositiveFloat, PositiveFloat]] = Field(default_factory=dict)
    """Method 1's data in place of the stored and imported estimates. For each financial year, by the year in which
    it ends: [the provision at its start, its payments plus the provision at its end for the same origins]."""
    law: OutcomeDistribution | tuple[OutcomeDistribution, ...] = "lognormal"
    """Distributions under which method 1 is also fitted, as sensitivities. The regulatory result is always the
    lognormal's."""
    select: Literal["max", "method_1", "method_2"] = "max"
    """The parameter retained: the higher of those that can be computed, or one method's, which needs a reason."""
    reason: str = ""
    """Why that method is the more accurate, and the evidence for the attestations; shown with the judgements."""
    immaterial: float = Field(0.01, ge=0)
    """Warn if the first origin's case reserve is above this share of its payments."""
    representative: bool = False
    """Attests that the data represent the reserve risk of the next twelve months."""
    net_of_reinsurance: bool = False
    """Attests that the data are net of reinsurance, in line with the cover of the next twelve months."""
    includes_expenses: bool = False
    """Attests that the data include the expenses of handling the claims."""
    first_origin_settled: bool = False
    """Attests, for method 2, that only an immaterial amount is unpaid in the first origin."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.select != "max" and not self.reason.strip():
            raise ValueError(f'select = "{self.select}" needs a reason: say why that method is the more accurate.')
        if gaps := [year + 1 for year in sorted(self.series)[:-1] if year + 1 not in self.series]:
            raise ValueError(f"series has no year {gaps[0]}. The years must be consecutive: add it, or start later.")
        return self

    @property
    def laws(self) -> list[OutcomeDistribution]:
        """The lognormal first."""
        others = [self.law] if isinstance(self.law, str) else sorted(self.law)
        return list(dict.fromkeys(["lognormal", *others]))
