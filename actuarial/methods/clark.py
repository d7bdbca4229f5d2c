"""Clark's growth curves (Clark 2003)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
from pydantic import Field

from ..arrays import Floats, Mask, quotient
from ..development.estimates import from_increments
from ..development.exposure import ExposureOptions, find_exposure
from ..errors import InputError, NotApplicable, listed
from ..estimate import Detail, Estimate
from ..fitting.growth import CurveName, Growth, best_curve, end_ages, steps_to_ultimate, tail_cautions
from ..fitting.lines import OneTriangleOptions
from ..notes import Note, info, warning
from ..range.errors import DistributionOptions, with_errors
from ..registry import method
from ..triangles.segment import SegmentData
from ..triangles.triangle import Triangle

_STEP = 1e-3
"""Of the central differences, in the logarithm of a parameter."""


class ClarkOptions(DistributionOptions, ExposureOptions, OneTriangleOptions):
    curve: CurveName = "loglogistic"
    """The growth curve. The log-logistic has the heavier tail."""
    variant: Literal["ldf", "cape_cod"] = "ldf"
    """A free ultimate for each origin, or one loss ratio on the exposure."""
    max_development: int | None = Field(None, ge=1, le=2400)
    """The development, counted from 0, after which nothing is paid. By default the curve runs to its end."""

    @classmethod
    def find_unread(cls, chosen: Mapping[str, Any]) -> dict[str, str]:
        keys = ("exposure", "premium") if chosen["variant"] == "ldf" else ()
        return dict.fromkeys(keys, 'remove it, or set variant = "cape_cod"')

    def exposure_name(self) -> str | None:
        return self.exposure if self.variant == "cape_cod" else None


@dataclass(frozen=True, eq=False)
class _Model:
    """Over-dispersed Poisson increments whose means are an origin's size times the steps of a curve."""

    triangle: Triangle
    loadings: Floats
    """Origins by free levels: the sizes are this matrix times the levels. An origin left out has zeros."""
    last: int | None

    @cached_property
    def cells(self) -> Mask:
        fitted: Mask = np.any(self.loadings, axis=1)
        return self.triangle.calendar.observed & fitted[:, None]

    def remaining(self, curve: Growth, count: int) -> Floats:
        """By development. Ages count from the mean date of the accidents so far."""
        ages = end_ages(self.triangle.calendar, count)
        remaining = curve.remaining(np.where(ages < 1, ages / 2, ages - 0.5))
        return np.where(ages < 1, 1 - ages * (1 - remaining), remaining)

    def unpaid(self, curve: Growth) -> Floats:
        """By origin: the share of its size still to be paid."""
        end = 0.0 if self.last is None else self.remaining(curve, self.last + 1)[-1]
        return 1 - self.reached(curve) - end

    def reached(self, curve: Growth) -> Floats:
        calendar = self.triangle.calendar
        return 1 - self.remaining(curve, calendar.developments)[calendar.latest_development]

    def levels(self, curve: Growth) -> Floats:
        return quotient(self.triangle.latest @ (self.loadings > 0), self.reached(curve) @ self.loadings)

    def means(self, curve: Growth, sizes: Floats) -> Floats:
        steps = -np.diff(self.remaining(curve, self.triangle.calendar.developments), prepend=1.0)
        return np.maximum(np.outer(sizes, steps)[self.cells], 1e-200)

    def likelihood(self, curve: Growth, sizes: Floats) -> float:
        means = self.means(curve, sizes)
        return float((self.triangle.incremental[self.cells] * np.log(means) - means).sum())


@method(
    "Clark",
    ClarkOptions,
    needs="paid, and premium for its Cape Cod variant",
    use="A smooth pattern with a tail and an error, from few parameters.",
    geometry="equal_grains",
    slow=True,
)
def clark(data: SegmentData, options: ClarkOptions) -> Estimate:
    calendar, triangle = data.calendar, data.triangle(options.triangle, complete=True)
    if options.max_development is not None and options.max_development < calendar.developments - 1:
        raise InputError(
            f"max_development = {options.max_development} lies inside the triangle: "
            f"set it to {calendar.developments - 1} or more."
        )
    loadings, notes = _loadings(data, triangle, options)
    model = _Model(triangle, np.nan_to_num(loadings), options.max_development)
    freedom = int(model.cells.sum()) - loadings.shape[1] - 2
    if freedom <= 0 or (total := triangle.incremental[model.cells].sum()) <= 0:
        raise NotApplicable("There are too few cells with positive amounts for the model's parameters.")
    curve = best_curve(options.curve, lambda each: -model.likelihood(each, model.loadings @ model.levels(each)) / total)
    levels = model.levels(curve)
    sizes = loadings @ levels
    means = model.means(curve, np.nan_to_num(sizes))
    dispersion = float(((triangle.incremental[model.cells] - means) ** 2 / means).sum() / freedom)
    if not dispersion < 1e6 * total:
        raise NotApplicable("The fitted curve expects nothing where there are movements.")
    steps = steps_to_ultimate(lambda count: model.remaining(curve, count), calendar, options.max_development)
    beyond = sizes * steps[calendar.developments :].sum()
    notes.append(info("beyond_triangle", f"{np.nansum(beyond):,.2f} of the reserve lies beyond the triangle."))
    notes += tail_cautions(model.remaining(curve, calendar.developments)[-1])
    details = {
        "shape": Detail("scalar", curve.shape),
        "scale": Detail("scalar", curve.scale),
        "dispersion": Detail("scalar", dispersion),
        "beyond_triangle": Detail("origin", beyond),
        **({"loss_ratio": Detail("scalar", levels[0])} if options.variant == "cape_cod" else {}),
    }
    estimate = from_increments(data, options.triangle, np.outer(sizes, steps), notes, details, None)
    return _with_error(estimate, model, curve, dispersion, options)


def _loadings(data: SegmentData, triangle: Triangle, options: ClarkOptions) -> tuple[Floats, list[Note]]:
    if options.variant == "cape_cod":
        volume = find_exposure(data, options.exposure, options.premium)
        return volume.values[:, None], list(volume.notes)
    kept = triangle.latest > 0
    message = (
        f"No reserve for {listed(data.calendar.labels_of(~kept))}: the latest amount is not positive. Book another "
        "method there."
    )
    return np.eye(len(kept))[:, kept], [] if kept.all() else [warning("unreliable_origin", message)]


def _with_error(estimate: Estimate, model: _Model, curve: Growth, dispersion: float, options: ClarkOptions) -> Estimate:
    """The delta method, in the logarithms of all parameters, where the terms of the levels are exact."""
    levels = model.levels(curve)
    by_level = model.loadings * levels
    sizes = by_level.sum(axis=1)

    def moved(offset: Floats) -> Growth:
        return replace(curve, shape=curve.shape * np.exp(offset[0]), scale=curve.scale * np.exp(offset[1]))

    def curvature(one: Floats, other: Floats) -> float:
        corners = [(one + other, 1), (one - other, -1), (other - one, -1), (-one - other, 1)]
        return sum(sign * model.likelihood(moved(offset), sizes) for offset, sign in corners) / (4 * _STEP**2)

    axes = _STEP * np.eye(2)
    reached = np.array([model.reached(moved(axis)) - model.reached(moved(-axis)) for axis in axes]) / (2 * _STEP)
    unpaid = np.array([model.unpaid(moved(axis)) - model.unpaid(moved(-axis)) for axis in axes]) / (2 * _STEP)
    of_curve = -np.array([[curvature(one, other) for other in axes] for one in axes])
    mixed = reached @ by_level
    information = np.block([[of_curve, mixed], [mixed.T, np.diag(model.reached(curve) @ by_level)]])
    eigenvalues = np.linalg.eigvalsh(information)
    if eigenvalues[0] <= 1e-12 * eigenvalues[-1]:
        return estimate.with_notes(warning("no_error", "The likelihood is too flat to give a standard error."))
    gradients = np.column_stack([(unpaid * sizes).T, by_level * model.unpaid(curve)[:, None]])
    gradients = np.vstack([gradients, gradients.sum(axis=0)])
    estimation = dispersion * (np.linalg.solve(information, gradients.T).T * gradients).sum(axis=1)
    reserves = np.maximum(sizes * model.unpaid(curve), 0.0)
    process = dispersion * np.r_[reserves, reserves.sum()]
    parts = {
        "total_process_error": Detail("scalar", np.sqrt(process[-1])),
        "total_estimation_error": Detail("scalar", np.sqrt(estimation[-1])),
    }
    errors = np.sqrt(process + estimation)
    by_origin = np.where(np.isnan(estimate.ultimate), np.nan, errors[:-1])
    return with_errors(replace(estimate, details={**estimate.details, **parts}), by_origin, errors[-1], options.law)
