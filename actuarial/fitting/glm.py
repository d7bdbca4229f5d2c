"""Generalised linear models of the increments, with the prediction errors of England and Verrall (2002)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats, quotient
from ..errors import NotApplicable, listed
from ..triangles.triangle import Triangle
from .design import Design

_MAX_ROUNDS = 500
_UNSETTLED = "The fit does not converge on these increments."


@dataclass(frozen=True, eq=False)
class Glm:
    """A log link, and a variance that is the dispersion times the mean to a power."""

    design: Design
    power: float
    means: Floats
    """Origins by developments, observed and future."""
    dispersion: float
    covariance: Floats
    """Of the coefficients."""
    deviance: float
    """Undefined with a negative increment."""

    def squared_error(self, weights: Floats) -> Floats:
        """The squared prediction error of a weighted sum of future cells; weights may have leading axes."""
        future = self.design.future
        means, weights = self.means[future], weights[..., future]
        gradient = (weights * means) @ self.design.matrix(future)
        process = self.dispersion * (weights**2 * means**self.power).sum(axis=-1)
        return np.asarray(process + np.maximum(((gradient @ self.covariance) * gradient).sum(axis=-1), 0.0))

    @property
    def residuals(self) -> Floats:
        """Pearson's, for the cells of the fit."""
        means = self.means[self.design.fitted]
        return (self.design.observations - means) / means ** (self.power / 2)

    @property
    def cook_distances(self) -> Floats:
        """For the same cells; undefined where the fit is exact by construction."""
        design = self.design
        matrix, means = design.matrix(design.fitted), self.means[design.fitted]
        spread = ((matrix @ self.covariance) * matrix).sum(axis=1) * means ** (2 - self.power)
        leverage = quotient(spread, self.dispersion)
        slack = np.where(leverage < 1 - 1e-7, 1 - leverage, 0.0)
        return quotient(self.residuals**2 * leverage, design.parameters * self.dispersion * slack**2)


def fit_glm(triangle: Triangle, power: float) -> Glm:
    """Fisher scoring on statsmodels' model. Its own solver takes unlimited steps, and diverges on thin columns."""
    from statsmodels.genmod.generalized_linear_model import GLM

    design = Design.of(triangle)
    _require_support(design, power)
    matrix, scale = design.matrix(design.fitted), design.observations.mean()
    scaled = design.observations / scale
    model = GLM(scaled, matrix, family=_family(power), hasconst=True)
    coefficients = np.linalg.lstsq(matrix, np.log(np.maximum(scaled, 0.01)))[0]
    with np.errstate(all="ignore"):
        for _ in range(_MAX_ROUNDS):
            information = -model.hessian(coefficients, scale=1.0, observed=False)
            try:
                step = np.linalg.solve(information, model.score(coefficients, scale=1.0))
            except np.linalg.LinAlgError:
                raise NotApplicable(_UNSETTLED) from None
            longest = np.abs(step).max()
            coefficients += step / max(longest, 1.0)
            if not np.abs(coefficients).max() < 60:
                raise NotApplicable(_UNSETTLED)
            if longest < 1e-10:
                break
        else:
            raise NotApplicable(_UNSETTLED)
    cells = design.fitted | design.future
    means = design.on_grid(cells, np.exp(design.matrix(cells) @ coefficients))
    fitted = means[design.fitted]
    dispersion = float(((scaled - fitted) ** 2 / fitted**power).sum() / design.freedom)
    with np.errstate(divide="ignore", invalid="ignore"):
        deviance = float(model.family.deviance(scaled, fitted)) if (scaled >= 0).all() else np.nan
    units = scale ** (2 - power)
    covariance = dispersion * np.linalg.inv(information)
    return Glm(design, power, means * scale, dispersion * units, covariance, deviance * units)


def _family(power: float) -> Any:
    from statsmodels.genmod import families

    link = families.links.Log()
    named = {0: families.Gaussian, 1: families.Poisson, 2: families.Gamma}
    return named[int(power)](link) if power in named else families.Tweedie(link, var_power=power)


def _require_support(design: Design, power: float) -> None:
    if power == 2:
        design.refuse(design.increments <= 0, "positive increments")
    elif power > 1:
        design.refuse(design.increments < 0, "increments that are not negative")
    faults = [
        *(
            f"origin {each}"
            for each in design.calendar.labels_of(design.origins & (design.increments.sum(axis=1) <= 0))
        ),
        *(f"development {each}" for each in np.flatnonzero(design.developments & (design.increments.sum(axis=0) <= 0))),
    ]
    if faults:
        raise NotApplicable(f"The model needs a positive sum of increments in {listed(faults)}.")
