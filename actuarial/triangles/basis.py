"""Whether the cells of a triangle behave as they were declared: as totals to date, or as movements."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from .triangle import Triangle

JUDGED = ("paid", "incurred", "case_reserve", "count")


@dataclass(frozen=True)
class BasisDoubt:
    """The amounts of one measure contradict their declaration."""

    measure: str
    cumulative: bool
    """As declared."""
    evidence: str

    @property
    def fault(self) -> str:
        totals = "balances" if self.measure == "case_reserve" else "cumulative"
        said, seen = (totals, "incremental") if self.cumulative else ("incremental", totals)
        return f"{self.measure} is read as {said}, but looks {'like balances' if seen == 'balances' else seen}"


def doubt_basis(measure: str, triangle: Triangle, cumulative: bool) -> BasisDoubt | None:
    """``None`` if the cells are as declared, or too few to tell."""
    given = triangle.cumulative if cumulative else triangle.incremental
    given = given[np.isfinite(given).sum(axis=1) > 1]
    active = (np.nan_to_num(given) > 0).any(axis=1)
    # A thin book, with whole origins at nil, or one that starts below nil, can look like anything.
    if measure not in JUDGED or active.sum() < max(2, 0.7 * len(given)) or np.mean(given[:, 0] < 0) > 0.1:
        return None
    given = given[active]
    if measure == "case_reserve":
        evidence = _releases(given) if cumulative else _never_released(given)
    else:
        evidence = _dies_away(given, measure) if cumulative else _levels_off(given, measure)
    return BasisDoubt(measure, cumulative, evidence) if evidence else None


def _latest(given: Floats) -> Floats:
    last = given.shape[1] - 1 - np.argmax(np.isfinite(given[:, ::-1]), axis=1)
    return np.asarray(given[np.arange(len(given)), last])


def _dies_away(given: Floats, measure: str) -> str | None:
    """Recoveries take a little off a total, which then rests. Movements fall step after step, in most origins."""
    earlier, later = given[:, :-1], given[:, 1:]
    steps = np.isfinite(later) & (earlier > 0)
    if np.count_nonzero(steps & (later == earlier)) > 0.12 * steps.sum():
        return None
    peak, latest = np.nanmax(given, axis=1), _latest(given)
    if measure == "incurred":
        ended = latest < 0.35 * peak
        is_clear = ended.mean() > 0.7 and abs(latest.sum()) < 0.3 * peak.sum()
    else:
        ended = latest < 0.75 * peak
        falls = np.count_nonzero(steps & (later < 0.9 * earlier))
        is_clear = ended.mean() >= 0.5 and falls >= max(3, 0.25 * steps.sum()) and latest.sum() < 0.8 * peak.sum()
    if is_clear and ended.sum() >= 2 and np.mean(given[:, :2] > 0, axis=0).max() > 0.7:
        return f"{ended.sum()} of {len(given)} origins end far below their highest cell"
    return None


def _levels_off(given: Floats, measure: str) -> str | None:
    """Movements may grow for some years, but they do not then stay at their peak."""
    earlier, later = given[:, :-1], given[:, 1:]
    steps = np.isfinite(later) & (earlier > 0)
    kept = np.fmax.accumulate(given, axis=1)[:, :-1] * (0.7 if measure == "incurred" else 0.9) <= later
    count, held = int(steps.sum()), int((steps & kept).sum())
    if count < 6 or held < (0.95 if count < 20 else 0.85) * count or not (later != earlier)[steps].any():
        return None
    columns = np.flatnonzero(steps.any(axis=0))
    late = steps & (np.arange(steps.shape[1]) >= columns[-min(max(len(columns) // 3, 2), len(columns))])
    is_flat = later[late].sum() < 1.2 * earlier[late].sum()
    if is_flat or (count >= 15 and (later >= earlier)[steps].all()):
        return f"{held} of its {count} steps stay near or above the highest cell before them"
    return None


def _never_released(given: Floats) -> str | None:
    """Movements of a case reserve turn negative as claims settle. Balances run down towards nil."""
    later = given[:, 1:][np.nan_to_num(given[:, 1:]) != 0]
    run_down = _latest(given) < 0.3 * np.nanmax(given, axis=1)
    enough = (len(later) >= 10 and run_down.any()) or len(later) >= 15 or (len(later) >= 4 and run_down.sum() >= 2)
    if enough and -given[given < 0].sum() < 0.002 * np.nansum(np.abs(given)) and (later < 0).mean() < 0.1:
        return f"{int((later > 0).sum())} of its {len(later)} later cells are positive, so next to nothing is released"
    return None


def _releases(given: Floats) -> str | None:
    """Cells that are often negative, and add up to a balance that runs off, are movements."""
    later = given[:, 1:][np.nan_to_num(given[:, 1:]) != 0]
    negative, held = int((later < 0).sum()), np.nancumsum(given, axis=1)
    adds_up = (held.min(axis=1) >= -0.01 * held.max(axis=1)).mean() >= 0.9
    runs_off = held[0, -1] < 0.75 * held[0].max() and -later[later < 0].sum() > 0.2 * held.max(axis=1).sum()
    if negative >= max(3, 0.4 * len(later)) and adds_up and runs_off:
        return f"{negative} of its {len(later)} later cells are negative"
    return None
