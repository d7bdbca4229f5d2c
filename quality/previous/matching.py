"""Matches the rows of two closings' extracts, up to the earlier valuation."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ...actuarial.arrays import Integers, Mask
from ..claims.transactions import Transactions

Columns = dict[str, NDArray[Any]]

_MIX = np.uint64(0x9E3779B97F4A7C15)
_BLOCK = 2**15


@dataclass(frozen=True, eq=False)
class Extract:
    """One closing's rows. Each array is by row."""

    rows: Transactions
    segment: Integers
    """In a numbering that both closings share."""
    used: Mask
    in_window: Mask
    """The row's origin is one that both closings keep."""
    known: Mask
    """It was booked by the earlier valuation."""

    @cached_property
    def columns(self) -> Columns:
        """Amounts are as in the files, so that a new exchange rate changes none."""
        rows = self.rows
        dates = {"accident": rows.days("accident_date"), "day": rows.days("transaction_date")}
        amounts = {name: rows.frame[name].to_numpy() for name in ("paid", "case_reserve") if name in rows}
        # A row that a rolling window leaves behind is no exclusion, so it must look the same on both sides.
        return {"segment": self.segment, "used": self.used | ~self.in_window, **dates, **amounts}


@dataclass(frozen=True, eq=False)
class Differences:
    """The places of the rows that differ, among those that one closing or the other used."""

    vanished: Integers
    added: Integers
    old: Integers
    new: Integers
    """By pair of ``old`` and ``new``: one transaction in two states."""
    moved: Mask
    """By pair: its accident date or segment differs."""
    altered: Mask
    """By pair: its date or amounts differ, or only one closing used it."""


def differences(old: Extract, new: Extract) -> Differences:
    shared = [name for name in old.columns if name in new.columns]
    columns = [{name: side.columns[name] for name in shared} for side in (old, new)]
    if "claim_id" in old.rows and "claim_id" in new.rows:
        for own, claims in zip(columns, _claim_numbers(old.rows, new.rows), strict=True):
            own["claim"] = claims
    hashes = [_hashes(own) for own in columns]
    odd = _unmatched(*(np.sort(own[side.known]) for own, side in zip(hashes, (old, new), strict=True)))
    then, now = (_table(*side, odd) for side in zip((old, new), columns, hashes, strict=True))
    then, now, _ = _paired(then, now, [["hash"]])
    gone, added, pairs = _paired(then[old.in_window[then["at"]]], now, _likenesses({*then} & {*now}))
    pairs = pairs[(pairs["used"] | pairs["used_then"]) > 0]

    def differ(*names: str) -> Mask:
        return np.asarray(np.any([pairs[name] != pairs[f"{name}_then"] for name in names if name in shared], axis=0))

    return Differences(
        gone["at"][gone["used"] > 0].to_numpy(),
        added["at"][(added["used"] > 0) & new.in_window[added["at"]]].to_numpy(),
        pairs["at_then"].to_numpy(np.intp),
        pairs["at"].to_numpy(np.intp),
        differ("segment", "accident"),
        differ("day", "paid", "case_reserve", "used"),
    )


def _claim_numbers(old: Transactions, new: Transactions) -> tuple[Integers, Integers]:
    """By row of each side: a number that is the same for the same claim id."""
    ids = pa.concat_arrays([side.keys(side.first_rows) for side in (old, new)])
    numbers = pc.dictionary_encode(ids, null_encoding="encode").indices.to_numpy()
    return numbers[: len(old.first_rows)][old.claim], numbers[len(old.first_rows) :][new.claim]


def _whole(values: NDArray[Any]) -> NDArray[np.int64]:
    """Amounts become cents."""
    if values.dtype == np.float64:
        values = np.rint(np.where(values == values, values * 100, 0.0))
    return values.astype(np.int64)


def _hashes(columns: Columns) -> NDArray[np.uint64]:
    hashes = np.zeros(len(columns["day"]), np.uint64)
    # Blocks that stay in the processor's cache are several times quicker than whole columns.
    for start in range(0, len(hashes), _BLOCK):
        own = hashes[start : start + _BLOCK]
        for values in columns.values():
            own ^= _whole(values[start : start + _BLOCK]).view(np.uint64)
            own *= _MIX
            own ^= own >> np.uint64(29)
    return hashes


def _unmatched(one: NDArray[np.uint64], other: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """The values that two sorted arrays do not hold equally often."""
    if np.array_equal(one, other):
        return one[:0]
    both = np.sort(np.concatenate([one, other]))
    starts = np.flatnonzero(np.r_[True, both[1:] != both[:-1]])
    distinct, in_all = both[starts], np.diff(starts, append=len(both))
    in_one = np.diff(np.searchsorted(one, distinct), append=len(one))
    return np.asarray(distinct[2 * in_one != in_all])


def _table(side: Extract, columns: Columns, hashes: NDArray[np.uint64], wanted: NDArray[np.uint64]) -> pd.DataFrame:
    at = np.flatnonzero(pd.Series(hashes).isin(wanted) & side.known) if len(wanted) else np.zeros(0, np.intp)
    frame = pd.DataFrame({name: _whole(values[at]) for name, values in columns.items()}).assign(at=at, hash=hashes[at])
    if "transaction_id" in side.rows:
        frame["id"] = side.rows.frame["transaction_id"].take(at).astype("str").array
    return frame


def _likenesses(shared: set[Any]) -> list[list[str]]:
    """What shows two unequal rows to be the same transaction, the surest first."""
    if "claim" in shared:
        every = [["claim", "id"], ["id"], ["claim", "day", "paid"], ["claim", "day"], ["claim", "paid"]]
    else:
        every = [["id"], ["day", "paid"], ["segment", "accident", "day"], ["segment", "accident", "paid"]]
    return [keys for keys in every if shared.issuperset(keys)]


def _paired(then: pd.DataFrame, now: pd.DataFrame, likenesses: Sequence[list[str]]) -> tuple[pd.DataFrame, ...]:
    """Pair rows off one to one. Gives those left of each side, and the pairs."""
    pairs = []
    for likeness in likenesses:
        old, new = (side.dropna(subset=likeness) for side in (then, now))
        old, new = (side.assign(turn=side.groupby(likeness).cumcount()) for side in (old, new))
        keys = [*likeness, "turn"]
        matched = new.merge(old.add_suffix("_then"), left_on=keys, right_on=[f"{key}_then" for key in keys])
        then, now = then[~then["at"].isin(matched["at_then"])], now[~now["at"].isin(matched["at"])]
        pairs.append(matched)
    return then, now, pd.concat(pairs, ignore_index=True).sort_values("at")
