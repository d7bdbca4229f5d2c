"""Orders a claim's rows of one day, which decides the balance that the day ends on (C30)."""

from collections.abc import Mapping
from datetime import date

import numpy as np
import pandas as pd

from ...actuarial.arrays import Floats, Integers, Mask, starts_run
from ...actuarial.triangles.periods import month_of, months_of
from ...schemas.columns import CLAIMS
from ...schemas.settings.claims import ClaimSettings
from ..values.reader import Reader

_CENT = 0.005
_MOST = 0.9
_ENOUGH_DAYS = 5
_MATERIAL = 0.005


def order_days(rows: pd.DataFrame, options: ClaimSettings, reader: Reader, valuation: date) -> pd.DataFrame:
    """``rows`` are sorted by claim, day, sequence and time. Those still tied go by their transaction ids, the
    direction in which the file runs, or their amounts. Where none of these tells, the amount at stake is noted."""
    balances = _collect_balances(rows, options)
    if "claim_id" not in rows or not (balances or "status" in rows):
        return rows
    days = _Days(rows, balances)
    if not days.at.size:
        return rows
    key, shown = _rank_by_ids(days) or _rank_by_file(days)
    # The server's order is not kept, so the order of a query's rows shows nothing.
    shown &= options.query is None or days.by_ids
    last = _find_last_rows(days)
    evident = days.count(last) == 1
    tested = np.flatnonzero(evident & shown)
    if tested.size:
        ends_on_it = days.count(last & (key == days.spread_over(days.find_largest(key))))[tested].mean()
        if ends_on_it <= 1 - _MOST and tested.size >= _ENOUGH_DAYS:
            key = -key
        elif ends_on_it < _MOST:
            evident &= ~shown | (tested.size >= _ENOUGH_DAYS)
            shown[:] = False
    elif (backward := days.find_largest(key) < 0).any() and not _is_turned_over(rows):
        shown &= ~backward
    order = np.lexsort([np.where(days.spread_over(shown), key, last & days.spread_over(evident)), days.day])
    for name in balances:
        _note_stake(days, name, ~shown & ~evident, reader, valuation)
    if (order == np.arange(len(order))).all():
        return rows
    every = np.arange(len(rows))
    every[days.at] = days.at[order]
    return rows.take(every).reset_index(drop=True)


def _collect_balances(rows: pd.DataFrame, options: ClaimSettings) -> dict[str, Floats]:
    """Each is missing on the rows that do not state it."""
    names = [
        "cumulative_paid",
        *(() if options.case_reserves == "movement" else ("case_reserve", "ceded_case_reserve")),
    ]
    balances = {name: rows[name].to_numpy() for name in names if name in rows}
    if "amount" in rows and "kind" in rows and "case_reserve" not in rows and options.case_reserves != "movement":
        reserves = np.where((rows["kind"] == "case_reserve").to_numpy(), rows["amount"].to_numpy(), np.nan)
        if options.case_reserves or not (reserves < 0).any():
            balances["case_reserve"] = reserves
    return balances


class _Days:
    """The days on which a claim's tied rows differ. ``at`` holds those rows, and ``day`` numbers their days."""

    def __init__(self, rows: pd.DataFrame, balances: Mapping[str, Floats]) -> None:
        self.rows, self.balances, self.by_ids = rows, balances, False
        self.claim, self.booked = rows["claim"].to_numpy(), rows["transaction_date"].to_numpy()
        starts = starts_run(self.claim) | starts_run(self.booked)
        for values in (rows[name].to_numpy() for name in ("_clock", "_sequence") if name in rows):
            starts[1:] |= np.abs(np.diff(values)) > 0
        self._keep(np.flatnonzero(~starts | np.r_[~starts[1:], False]), starts)
        if self.at.size:
            compared = [values[self.at] for values in balances.values()]
            if "status" in rows:
                codes = rows["status"].cat.codes.to_numpy()[self.at]
                compared.append(np.where(codes < 0, np.nan, codes))
            differ = np.any([self.measure_range(values) > _CENT for values in compared], axis=0)
            self._keep(self.at[self.spread_over(differ)], starts)

    def _keep(self, at: Integers, starts: Mask) -> None:
        self.at, self.firsts, self.day = at, np.flatnonzero(starts[at]), np.cumsum(starts[at]) - 1
        self.lasts = np.append(self.firsts[1:], len(at)) - 1

    def count(self, marked: Mask) -> Integers:
        return np.bincount(self.day[marked], minlength=len(self.firsts))

    def find_largest(self, values: Floats) -> Floats:
        return np.asarray(np.fmax.reduceat(values, self.firsts))

    def measure_range(self, values: Floats) -> Floats:
        return np.nan_to_num(self.find_largest(values) + self.find_largest(-values))

    def spread_over(self, by_day: Floats | Mask) -> Mask:
        return np.asarray(by_day[self.day])

    def list_steps(self) -> tuple[Integers, Integers]:
        """The pairs of rows that lead from one day of a claim to its next, and so show which way the file runs."""
        stated = np.flatnonzero(np.any([~np.isnan(each) for each in self.balances.values()] or [self.claim >= 0], 0))
        moves = np.flatnonzero(~starts_run(self.claim[stated]) & starts_run(self.booked[stated]))
        return stated[moves - 1], stated[moves]


def _rank_by_ids(days: _Days) -> tuple[Floats, Mask] | None:
    """Transaction ids that rise with the dates. A longer id comes after a shorter one, as numbers do."""
    if "transaction_id" not in days.rows:
        return None
    before, after = days.list_steps()
    stride = len(before) // 10_000 + 1
    ids = days.rows["transaction_id"].take(np.r_[days.at, before[::stride], after[::stride]])
    if not before.size or ids.isna().any():
        return None
    ranks = np.asarray(ids.str.pad(int(ids.str.len().max())).rank(method="dense"), np.float64)
    own, (earlier, later) = ranks[: len(days.at)], ranks[len(days.at) :].reshape(2, -1)
    distinct = days.count(own == days.spread_over(days.find_largest(own))) == 1
    days.by_ids = bool(np.mean(later > earlier) >= _MOST and distinct.all())
    return (own, distinct) if days.by_ids else None


def _rank_by_file(days: _Days) -> tuple[Floats, Mask]:
    """Oldest or newest first. Each file has its own direction, and so has each pair of files that share a claim."""
    source, row = days.rows["source"].cat.codes.to_numpy().astype(np.int16, copy=False), days.rows["row"].to_numpy()

    def locate(at: Integers) -> Floats:
        return np.asarray(source[at] * 2.0**32 + row[at])

    def name_pair(one: Integers, other: Integers) -> Integers:
        return np.asarray(np.minimum(one, other).astype(np.int64) * 2**16 + np.maximum(one, other))

    before, after = days.list_steps()
    forward = pd.Series(locate(after) > locate(before)).groupby(name_pair(source[before], source[after])).mean()
    # A long table that is cut into sheets has a tie across the cut, and may have no step across it.
    overall = float(np.mean(locate(after) > locate(before))) if before.size else np.nan
    own = source[days.at]
    pairs = name_pair(np.minimum.reduceat(own, days.firsts), np.maximum.reduceat(own, days.firsts))
    alone = pairs // 2**16 == pairs % 2**16
    share = np.where(alone, forward.reindex(pairs).fillna(overall), forward.reindex(pairs))
    direction = np.select([share >= _MOST, share <= 1 - _MOST], [1.0, -1.0], 0.0)
    return locate(days.at) * days.spread_over(direction), direction != 0


def _is_turned_over(rows: pd.DataFrame) -> bool:
    """Whether the claims run backwards too. A sort on the date alone leaves the rows of a day as they were."""
    in_file = np.lexsort([rows["row"].to_numpy(), rows["source"].cat.codes.to_numpy()])
    claim, booked = rows["claim"].to_numpy()[in_file], rows["transaction_date"].to_numpy()[in_file]
    steps = np.diff(claim)
    if np.count_nonzero(steps) > 1.1 * claim.max():
        steps = steps[booked[1:] == booked[:-1]]
    return bool(not claim.any() or np.count_nonzero(steps < 0) > 2 * np.count_nonzero(steps > 0))


def _find_last_rows(days: _Days) -> Mask:
    """The rows that their amounts show to end their day."""
    rows, at = days.rows, days.at
    last = np.zeros(len(at), bool)
    if (totals := days.balances.get("cumulative_paid")) is not None:
        firsts = np.flatnonzero(starts_run(days.claim) | starts_run(days.booked))
        falls = np.diff(np.fmax.reduceat(totals, firsts), prepend=0.0) < -_CENT
        if not (falls & ~starts_run(days.claim[firsts])).any():
            last |= totals[at] == days.spread_over(days.find_largest(totals[at]))
            last &= days.spread_over(days.count(last) == 1)
    if (reserves := days.balances.get("case_reserve")) is None:
        return last
    own, claim = reserves[at], days.claim[at[days.firsts]]
    paid = rows["paid"].to_numpy()[at] if "paid" in rows else np.full(len(at), np.nan)
    # A claim that held a reserve, is left with none, and is never heard of again, was settled by that row.
    stated = np.flatnonzero(~np.isnan(reserves))
    if stated.size:
        above = stated[np.maximum(np.searchsorted(stated, at[days.firsts]) - 1, 0)]
        held = (above < at[days.firsts]) & (days.claim[above] == claim) & (reserves[above] > 0)
        final = np.searchsorted(days.claim, claim, side="right") - 1 == at[days.lasts]
        closed = (rows["status"].iloc[at] == "closed").to_numpy() if "status" in rows else np.zeros(len(at), bool)
        settles = (own == 0) & days.spread_over(final) & (closed | (days.spread_over(held) & (paid != 0)))
        last |= settles & days.spread_over(days.count(settles) == 1)
    # Of two rows, one follows the other if its payment comes out of the other's reserve.
    pairs = days.firsts[days.lasts == days.firsts + 1]
    for one, other in ((pairs, pairs + 1), (pairs + 1, pairs)):
        last[one] |= (paid[one] > 0) & (np.abs(own[other] - paid[one] - own[one]) < _CENT)
    return last


def _note_stake(days: _Days, name: str, unsettled: Mask, reader: Reader, valuation: date) -> None:
    """An open order matters at each month end until the claim's next balance."""
    values = days.balances[name]
    ranges = np.where(unsettled, days.measure_range(values[days.at]), 0.0)
    if not ranges.any():
        return
    stated = np.flatnonzero(~np.isnan(values) & (days.booked <= np.datetime64(valuation)))
    ends = days.at[days.lasts]
    ranges[~(days.booked[ends] <= np.datetime64(valuation))] = 0.0
    if not ranges.any():
        return
    months = months_of(days.booked[stated])
    first = int(months.min())
    count = month_of(valuation) - first + 1
    following = np.searchsorted(stated, ends, side="right")
    nearest = np.minimum(following, len(stated) - 1)
    goes_on = (following < len(stated)) & (days.claim[stated[nearest]] == days.claim[ends])
    start, stop = months[following - 1] - first, np.where(goes_on, months[nearest] - first, count)
    ranges[start == stop] = 0.0
    stakes = np.cumsum(np.bincount(start, ranges, count + 1) - np.bincount(stop, ranges, count + 1))[:count]
    moves = np.where(starts_run(days.claim[stated]), values[stated], np.diff(values[stated], prepend=0.0))
    totals = np.abs(np.cumsum(np.bincount(months - first, moves, count)))
    latest, largest = float(ranges[stop == count].sum()), float(stakes.max())
    material = latest > _MATERIAL * totals[-1] or largest > _MATERIAL * totals.max()
    message = (
        f"a claim has different values of {name} on one day, and nothing shows which is the last. At stake are "
        f"{latest:,.2f} at the valuation, and up to {largest:,.2f} at a month end. Add a sequence column or the time "
        "of day."
    )
    doubtful = days.spread_over(ranges > 0)
    rows = days.rows[["source", "row"]].iloc[days.at[doubtful]]
    shares = np.full(len(rows), largest / max(len(rows), 1))
    reader.rows_problem("C30", CLAIMS, rows, np.ones(len(rows), bool), message, amounts=shares, blocks=material)
