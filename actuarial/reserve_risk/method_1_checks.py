"""Tests of the assumptions of method 1."""

from dataclasses import dataclass

import numpy as np

from ..notes import Note, warning
from .method_1 import RunOffFit

SIGNIFICANCE = 0.05

_FINDINGS = {
    "intercept": "The outcomes of method 1 are not proportional to the opening provisions: the intercept test",
    "shapiro_wilk": "The outcomes of method 1 do not look lognormal: the Shapiro-Wilk test",
    "anderson_darling": "The outcomes of method 1 do not look lognormal: the Anderson-Darling test",
}


@dataclass(frozen=True)
class AssumptionTest:
    test: str
    statistic: float
    p_value: float

    @property
    def passed(self) -> bool | None:
        """``None`` for a test that is only for information."""
        return self.p_value >= SIGNIFICANCE if self.test in _FINDINGS else None

    @property
    def notes(self) -> list[Note]:
        if self.passed is not False:
            return []
        return [warning(f"{self.test}_test", f"{_FINDINGS[self.test]} has a p-value of {self.p_value:.2g}.")]


def assumption_tests(fit: RunOffFit) -> list[AssumptionTest]:
    """On the lognormal fit. Outcomes in one exact proportion leave nothing to test; equal openings, no regression."""
    from scipy.stats import shapiro
    from statsmodels.regression.linear_model import OLS
    from statsmodels.stats.diagnostic import normal_ad

    opening, outcome = (each / fit.series.opening.mean() for each in (fit.series.opening, fit.series.outcome))
    if np.ptp(outcome / opening) < 1e-9:
        return []
    normality = [
        AssumptionTest(name, *map(float, test(fit.residuals)))
        for name, test in (("shapiro_wilk", shapiro), ("anderson_darling", normal_ad))
    ]
    if np.ptp(opening) < 1e-9:
        return normality
    mean = OLS(outcome, np.column_stack([np.ones(len(opening)), opening])).fit()
    variance = OLS((outcome - fit.beta * opening) ** 2, np.column_stack([opening, opening**2]), hasconst=False).fit()
    with np.errstate(divide="ignore", invalid="ignore"):
        return [
            AssumptionTest("intercept", float(mean.rsquared), float(mean.pvalues[0])),
            *normality,
            AssumptionTest("variance", float(variance.rsquared), float(variance.f_pvalue)),
        ]
