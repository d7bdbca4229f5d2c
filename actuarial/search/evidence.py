"""The errors of each candidate, averaged over origins (Pestel 2024, chapters 2 and 3)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from ..arrays import Floats, Integers, Mask, quotient
from ..triangles.calendar import Calendar
from .candidates import Candidate
from .options import Band, SearchRules
from .replay import CandidateReplay, Cells, following

_CELLS_AT_ONCE = 200_000
"""Candidates are scored in batches of about this many cells, which bounds the memory that a large grid takes."""

_Total = tuple[Floats, Integers]
"""Candidates by developments: the sum of an indicator over the origins, and the number of its values."""


@dataclass(frozen=True, eq=False)
class Windows:
    """The origins on which candidates are judged."""

    flow: Mask
    ultimate: Mask
    mature: Mask
    target: Floats
    """By origin: what stands in for the true ultimate; NaN where nothing does."""

    @classmethod
    def of(cls, calendar: Calendar, paid: Floats, target: Floats, backtests: int, rules: SearchRules) -> "Windows":
        """Only origins whose whole life lies inside the backtest count."""
        origins, latest = np.arange(calendar.origins), calendar.latest_period
        named = 0 if rules.from_origin is None else calendar.find_origin(rules.from_origin, "search.from_origin")
        replayed = origins >= max(latest - backtests, calendar.origins if named is None else named)
        skipped = 2 * calendar.periods_per_year if rules.skip_recent is None else rules.skip_recent
        ultimate = replayed & (origins <= latest - skipped)
        mature = ultimate & (target > 0) & (outstanding_share(paid, target) < rules.max_outstanding)
        return cls(replayed & (origins < latest), ultimate, mature, target)


def outstanding_share(paid: Floats, target: Floats) -> Floats:
    return 1 - quotient(paid, target)


def prudence_of(precision: Floats, variability: Floats) -> Floats:
    """The mean of the errors with the overestimates set to zero, from their mean and their mean size."""
    return (precision - variability) / 2


def flow_score(precision: Floats, variability: Floats, prudence: Floats) -> Floats:
    """Lower is better. An underestimate costs more than an overestimate of the same size."""
    return np.abs(precision) + variability - prudence


@dataclass(frozen=True, eq=False)
class CandidateScores:
    candidates: tuple[Candidate, ...]
    """In order of preference."""
    means: Mapping[str, Floats]
    """By indicator: candidates by developments. A mean of nothing is NaN."""
    counts: Mapping[str, Integers]
    """The number of values behind each mean."""
    convergence: Mapping[Band, Floats]
    """Candidates by mature origins: the age in months from which the ultimate stays within the band."""

    def mean_age(self, band: Band) -> Floats:
        ages = self.convergence[band]
        return quotient(ages.sum(axis=1), ages.shape[1])

    def converged(self, band: Band, age: float) -> Mask:
        return age >= self.mean_age(band)


def weigh(
    replay: CandidateReplay,
    candidates: Sequence[Candidate],
    windows: Windows,
    rules: SearchRules,
    *,
    in_full: bool = False,
) -> CandidateScores:
    """The indicators that the lenses read, and ``in_full`` those that only explain."""
    calendar = replay.calendar
    first = min(replay.first_vintage, calendar.origins - 1)
    size = max(1, _CELLS_AT_ONCE // ((replay.backtests + 1) * calendar.developments))
    # A cell that one basis lacks is dropped for all, so that their ultimates are compared on the same cells.
    shared = ~np.isnan(np.sum([replay.amounts[basis] for basis in sorted(replay.amounts)], axis=0))[first:]
    judged = Windows(windows.flow[first:], windows.ultimate[first:], windows.mature[first:], windows.target[first:])
    totals: dict[str, list[_Total]] = {}
    ages: dict[Band, list[Floats]] = {}
    for name, total in _add_up_flows(replay, candidates, first, size, judged.flow):
        totals[name] = [total]
    for cells in replay.batch_cells(candidates, first, size):
        known = shared[:, : cells.amounts.shape[-1]]
        ultimate = np.where(known, cells.ultimate, np.nan)
        mature = ultimate[:, judged.mature]
        explaining = _explaining(cells, ultimate, judged, calendar.latest_development[first:]) if in_full else ()
        for name, values in chain(_deciding(ultimate, mature, judged), explaining):
            totals.setdefault(name, []).append(_add_up(values))
        for band, converged in _convergence(mature, judged, rules):
            ages.setdefault(band, []).append(calendar.first_age + calendar.development_months * converged)
    unreached = ((0, 0), (0, calendar.developments - known.shape[1]))
    joined = {name: _join(parts) for name, parts in totals.items()}
    numbers = {name: np.pad(counts, unreached) for name, (_, counts) in joined.items()}
    means = {name: quotient(np.pad(sums, unreached), numbers[name]) for name, (sums, _) in joined.items()}
    means["prudence"] = prudence_of(means["precision"], means["variability"])
    means["score"] = flow_score(means["precision"], means["variability"], means["prudence"])
    numbers["prudence"] = numbers["score"] = numbers["precision"]
    return CandidateScores(
        tuple(candidates), means, numbers, {band: np.concatenate(parts) for band, parts in ages.items()}
    )


def _add_up(values: Floats) -> _Total:
    missing = np.isnan(values)
    counts = values.shape[1] - missing.sum(axis=1, dtype=np.int16)
    return np.where(missing, 0.0, values).sum(axis=1), counts.astype(np.int64)


def _join(parts: Sequence[_Total]) -> _Total:
    return np.concatenate([sums for sums, _ in parts]), np.concatenate([counts for _, counts in parts])


def _add_up_flows(
    replay: CandidateReplay, candidates: Sequence[Candidate], first: int, size: int, origins: Mask
) -> Iterator[tuple[str, _Total]]:
    """A step's error rests on its own factor alone, so all stabilities are cut from two: none, and from the start."""
    moving, still = ([each._replace(stability=stability) for each in candidates] for stability in (None, 1))
    rows = {each: row for row, each in enumerate(dict.fromkeys([*moving, *still]))}
    errors = (cells.ave[:, origins] for cells in replay.batch_cells(list(rows), first, size))
    signed, absolute = zip(*((_add_up(ave), _add_up(np.abs(ave))) for ave in errors), strict=True)
    steps = np.arange(signed[0][0].shape[1])
    moves = steps < np.array([[each.stability or replay.calendar.developments] for each in candidates]) - 1
    taken = np.where(moves, [[rows[each]] for each in moving], [[rows[each]] for each in still]), steps
    for name, (sums, counts) in (("precision", _join(signed)), ("variability", _join(absolute))):
        yield name, (sums[taken], counts[taken])


def _deciding(ultimate: Floats, mature: Floats, windows: Windows) -> Iterator[tuple[str, Floats]]:
    """The values that each indicator averages: candidates by the origins of its window by developments."""
    judged, ratio = ultimate[:, windows.ultimate], mature / windows.target[windows.mature, None]
    yield "bm_abs", np.abs(judged - following(judged))
    yield "ratio", ratio
    yield "ratio_abs_error", np.abs(ratio - 1)


def _explaining(cells: Cells, ultimate: Floats, windows: Windows, latest: Integers) -> Iterator[tuple[str, Floats]]:
    boni_mali = ultimate - following(ultimate)
    today = np.take_along_axis(ultimate, latest[None, :, None], axis=2)
    values = {
        "bm_mean": boni_mali,
        "bm_ave": np.where(np.isnan(boni_mali), np.nan, cells.ave),
        "bm_projection": np.where(np.isnan(boni_mali), np.nan, cells.projection),
        "bm_update": np.where(np.isnan(boni_mali), np.nan, cells.update),
        "bm_cumulative": np.where(np.arange(ultimate.shape[-1]) < latest[:, None], ultimate - today, np.nan),
        "variability_ratio": np.abs(quotient(boni_mali, following(ultimate))),
    }
    return ((name, each[:, windows.ultimate]) for name, each in values.items())


def _convergence(mature: Floats, windows: Windows, rules: SearchRules) -> Iterator[tuple[Band, Floats]]:
    """The development from which each mature ultimate stays in the band; one past the latest if it is outside."""
    target = windows.target[windows.mature, None]
    gaps = np.abs(mature - target)
    widths: dict[Band, Floats | float | None] = {
        "relative": rules.band_relative * target,
        "absolute": rules.band_absolute,
    }
    columns = np.arange(gaps.shape[-1], dtype=np.int16)
    for band, width in widths.items():
        if width is not None:
            after_outside = ((gaps > width) * (columns + 1)).max(axis=-1)
            inside = (gaps <= width) & (columns >= after_outside[..., None])
            yield band, np.where(inside.any(axis=-1), inside.argmax(axis=-1), after_outside).astype(float)
