"""The fit behind the bootstrap: expected increments, Pearson residuals, and those that may be drawn."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Integers, Mask, quotient
from ..development.pattern import Development
from ..errors import InputError, NotApplicable
from ..notes import Note, info, warning
from ..triangles.calendar import Calendar
from .options import BootstrapOptions

_NEGLIGIBLE = 1e-9
_ROUNDING = 1e-13


@dataclass(frozen=True, eq=False)
class FittedTriangle:
    """Arrays are origins by developments. A cell that is future, unknown or fitted at 0 has no residual."""

    fitted: Floats
    """Increments; 0 in future cells."""
    residuals: Floats
    """Before any adjustment."""
    leverages: Floats
    parameters: float
    """The degrees of freedom that the fit takes from the residuals."""
    adjusted: Floats
    """The residuals as they are drawn, before centring; 0 for a cell that has none or is fitted exactly."""
    flagged: Mask
    retained: Mask
    """The residuals that the options leave in. They give the scale."""
    drawn: Mask
    """Those of them that a simulation may draw."""
    notes: tuple[Note, ...]

    @property
    def cells(self) -> int:
        return int((~np.isnan(self.residuals)).sum())

    def scales(self, zones: Integers) -> Floats:
        """By development: the variance of an increment for one unit of its mean, taken over its zone."""
        squares = np.bincount(zones, np.where(self.retained, self.residuals**2, 0.0).sum(axis=0))
        by_zone = quotient(squares, np.bincount(zones, self.retained.sum(axis=0)), 0.0)
        return by_zone[zones] * self.cells / (self.cells - self.parameters)


def fit_residuals(development: Development, options: BootstrapOptions) -> FittedTriangle:
    triangle = development.triangle
    calendar, fitted = triangle.calendar, _fitted_increments(development)
    residuals = quotient(triangle.incremental - fitted, np.sqrt(np.abs(fitted)))
    residuals[np.abs(residuals) < _NEGLIGIBLE] = 0.0
    known = ~np.isnan(triangle.incremental)
    present = known & (fitted != 0)
    leverages, parameters = _measure_leverages(np.abs(fitted), known)
    if (cells := int(present.sum())) <= parameters + _NEGLIGIBLE:
        raise NotApplicable(
            f"There are {cells} residuals for {parameters:.0f} parameters: too few to measure the noise."
        )
    exact = ~present | (leverages > 1 - _NEGLIGIBLE) | (residuals == 0)
    absorbed = leverages if options.adjustment == "hat" else parameters / cells if options.adjustment == "dof" else 0.0
    adjusted = np.where(exact, 0.0, residuals / np.sqrt(np.where(exact, 1.0, 1 - absorbed)))
    flagged = np.abs(residuals) > (options.flag_above or np.inf)
    retained = present & ~_left_out(calendar, options) & ~(flagged & options.exclude_flagged)
    notes = []
    if (ignored := known & ~present & (triangle.incremental != 0)).any():
        message = (
            f"The increments at {calendar.describe_cells(ignored)} are fitted at 0, and stay 0 in every simulation, so "
            "the range may be too narrow. Compare it with Mack's."
        )
        notes.append(warning("no_residual", message))
    if flagged.any():
        fate = "never drawn" if options.exclude_flagged else "still drawn"
        message = f"The residuals at {calendar.describe_cells(flagged)} exceed {options.flag_above:g}; {fate}."
        notes.append(info("residuals_flagged", message))
    drawn = retained & (options.keep_zeros | ~exact)
    return FittedTriangle(fitted, residuals, leverages, parameters, adjusted, flagged, retained, drawn, tuple(notes))


def zones_of(calendar: Calendar, starts: Sequence[int]) -> Integers:
    """The zone of each development, counted from 0."""
    if max(starts, default=0) >= calendar.developments and not calendar.is_cut:
        raise InputError(f"zones: there is no development {max(starts)}; the last is {calendar.developments - 1}.")
    return np.searchsorted(sorted(set(starts)), np.arange(calendar.developments), side="right")


def _fitted_increments(development: Development) -> Floats:
    """Each origin's latest value, run backwards through the selected factors."""
    calendar = development.triangle.calendar
    cumulative = np.outer(development.ultimate, development.developed[: calendar.developments])
    actual = np.nan_to_num(development.triangle.cumulative)
    bases = np.where(calendar.observed[:, 1:], np.abs(development.triangle.cumulative[:, :-1]), 0.0)
    # No factor leads back from an amount to the zeros before it, so those columns are fitted as they are.
    baseless = np.flatnonzero(np.cumsum(bases.sum(axis=0)) == 0)
    cumulative[:, baseless] = actual[:, baseless]
    increments = np.diff(cumulative, axis=1, prepend=0.0)
    # A factor that is 1 but for rounding would give a cell a huge residual.
    return np.where(calendar.observed & (np.abs(increments) > _ROUNDING * np.abs(cumulative)), increments, 0.0)


def _measure_leverages(weights: Floats, known: Mask) -> tuple[Floats, float]:
    """Of an origin's unknown increments the sum is known, which helps to fit its level as one more cell would."""
    if not weights[~known].any():
        return _leverages(weights)
    leverages = _leverages(np.column_stack([weights * known, (weights * ~known).sum(axis=1)]))[0][:, :-1]
    return leverages, float(np.nansum(leverages))


def _leverages(weights: Floats) -> tuple[Floats, int]:
    """The hat matrix's diagonal and rank, for one parameter for each origin and each development.

    The normal equations have one row for each parameter, so nothing of the size cells by cells is built.
    """

    def normal_equations(cells: Floats) -> Floats:
        return np.block([[np.diag(cells.sum(axis=1)), cells], [cells.T, np.diag(cells.sum(axis=0))]])

    rank = int(np.linalg.matrix_rank(normal_equations(np.sign(weights)), hermitian=True))
    equations = normal_equations(weights)
    # Weights differ by many orders of magnitude; a unit diagonal keeps the small ones accurate.
    sizes = quotient(1.0, np.sqrt(equations.diagonal()), 0.0)
    values, vectors = np.linalg.eigh(equations * np.outer(sizes, sizes))
    kept = slice(len(values) - rank, None)
    root = sizes[:, None] * vectors[:, kept] / np.sqrt(values[kept])
    origins, developments = root[: len(weights)], root[len(weights) :]
    forms = (origins**2).sum(axis=1)[:, None] + 2 * origins @ developments.T + (developments**2).sum(axis=1)
    return np.where(weights > 0, weights * forms, np.nan), rank


def _left_out(calendar: Calendar, options: BootstrapOptions) -> Mask:
    left_out = np.cumsum(calendar.observed[::-1], axis=0)[::-1] > (options.residual_window or calendar.origins)
    for label, development in options.exclude_residuals:
        origin = calendar.find_origin(label, "exclude_residuals")
        if origin is not None and 0 <= development <= calendar.latest_development[origin]:
            left_out[origin, development] = True
        elif origin is not None and not calendar.is_cut:
            raise InputError(
                f"exclude_residuals: origin {label} has no cell at development {development}. It is observed "
                f"up to development {calendar.latest_development[origin]}, counting from 0."
            )
    return left_out
