"""De Vylder's least squares (De Vylder 1978)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import NonNegativeFloat, NonNegativeInt

from ..arrays import Floats, quotient
from ..development.columns import at_ages, by_age, cell_weights
from ..development.estimates import from_increments, leverage
from ..development.options import ByAge, DevelopmentOptions
from ..development.pattern import develop
from ..errors import NotApplicable
from ..estimate import Detail, Estimate
from ..notes import Note, info
from ..options import Label, Options
from ..registry import method
from ..triangles.segment import SegmentData

MAX_ROUNDS = 10_000


class DeVylderOptions(DevelopmentOptions):
    """The chain ladder's options give the tail, and nothing else."""

    cell_weights: tuple[tuple[Label, NonNegativeInt, NonNegativeFloat], ...] = ()
    """Increments whose weight in the fit is not 1, each as [origin, development, weight]."""
    cumulative_shares: ByAge | None = None
    """The share reached by age in months, tail included, to use in place of the fitted one."""

    @classmethod
    def find_unread(cls, chosen: Mapping[str, Any]) -> dict[str, str]:
        keys = sorted(DevelopmentOptions.model_fields.keys() - {"triangle"})
        if chosen["cumulative_shares"] is not None:
            return dict.fromkeys(keys, "cumulative_shares holds the whole pattern. Remove one of the two")
        if not isinstance(chosen["tail"], int | float) or _judges_tail(chosen["development"]):
            return {}
        keys = [key for key in keys if key not in ("tail", "pattern")]
        return dict.fromkeys(keys, "De Vylder takes only the tail from the chain ladder. Weigh cells with cell_weights")


def _judges_tail(given: object) -> bool:
    """Whether judgements by age hold a tail, be they still as written or already parsed."""
    if isinstance(given, list | tuple):
        return any(map(_judges_tail, given))
    if isinstance(given, Mapping | Options):
        return any(bool(value) if key == "tail" else _judges_tail(value) for key, value in dict(given).items())
    return False


@method(
    "De Vylder",
    DeVylderOptions,
    needs="paid or incurred",
    use="Zeros or recoveries upset the link ratios, but each origin still follows one pattern of increments.",
)
def de_vylder(data: SegmentData, options: DeVylderOptions) -> Estimate:
    """Fit each increment as an origin's size times a development's share."""
    triangle = data.triangle(options.triangle, complete=True)
    calendar, actual = data.calendar, triangle.incremental
    weights, increments = cell_weights(calendar, options.cell_weights), np.nan_to_num(actual)
    if options.cumulative_shares is None:
        sizes, shares = _fit(increments, weights)
        tail, notes = _tail(data, options)
        shares = np.r_[shares, np.full(calendar.periods_per_year * (tail != 1), (tail - 1) / calendar.periods_per_year)]
    else:
        shares, notes = np.diff(at_ages(calendar, options.cumulative_shares), prepend=0.0), []
        sizes = _best_multiples(increments, weights, shares[: calendar.developments])
    fitted = np.outer(sizes, shares)
    residuals = actual - fitted[:, : calendar.developments]
    to_ultimate = quotient(shares.sum(), np.cumsum(shares)[calendar.latest_development], np.inf)
    doubts, unreliable = leverage(triangle, np.where(shares.any(), to_ultimate, 1.0), options.triangle)
    details = {
        "size": Detail("origin", sizes),
        "share": Detail("development", shares),
        "residual": Detail("cell", residuals),
        "relative_residual": Detail("cell", quotient(residuals, actual)),
        "unreliable": unreliable,
    }
    pinned = DeVylderOptions.model_construct(
        triangle=options.triangle,
        cell_weights=options.cell_weights,
        cumulative_shares=by_age(calendar, np.cumsum(shares)),
    )
    return from_increments(data, options.triangle, fitted, (*notes, *doubts), details, pinned)


def _fit(increments: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Alternate between sizes and shares; the shares are then scaled to add up to 1."""
    shares, fitted = np.full(increments.shape[1], 1 / increments.shape[1]), np.zeros(increments.shape)
    tolerance = 1e-12 * np.abs(increments).max()
    for _ in range(MAX_ROUNDS):
        sizes = _best_multiples(increments, weights, shares)
        shares = _best_multiples(increments.T, weights.T, sizes)
        before, fitted = fitted, sizes[:, None] * shares
        if np.abs(fitted - before).max() <= tolerance:
            total = shares.sum() or 1.0
            return sizes * total, shares / total
    raise NotApplicable(f"The least squares have not settled after {MAX_ROUNDS:,} rounds.")


def _best_multiples(rows: Floats, weights: Floats, shape: Floats) -> Floats:
    """The multiple of ``shape`` that is nearest to each row; 0 where nothing tells."""
    scales = weights @ shape**2
    return np.asarray((weights * rows) @ shape / np.where(scales > 0, scales, np.inf))


def _tail(data: SegmentData, options: DeVylderOptions) -> tuple[float, list[Note]]:
    notes = []
    if dict(options.pattern_options()) != dict(DevelopmentOptions(triangle=options.triangle, tail=options.tail)):
        notes.append(info("options_ignored", "Of the chain ladder's choices, only the tail counts here."))
    if options.pattern is None and isinstance(options.tail, float) and not options.development:
        return options.tail, notes
    return develop(data, options).tail, notes
