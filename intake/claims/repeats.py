"""Rows that are alike: within a table, for the gate to weigh, and in two files or sheets, which blocks (C28)."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...actuarial.arrays import Integers, starts_run
from ...schemas.columns import CLAIMS
from ..files.threads import by_blocks
from ..values.fields import Fields
from ..values.reader import Reader

Hashes = NDArray[np.uint64]

_MIX = np.uint64(0x9E3779B97F4A7C15)
_ENOUGH_UNNAMED = 5


def hash_rows(rows: pd.DataFrame, opened: Mapping[str, Fields]) -> Hashes:
    """Equal for rows that are equal in every column. The file's other columns only need to break ties."""
    # Where the file gives balances, a repeated row has no movement of its own.
    hashes = _hash_columns(rows, ["paid"] * any("cumulative_paid" in fields for fields in opened.values()))
    others = {name: [at for at in fields.unused if fields.sheet.header[at]] for name, fields in opened.items()}
    if any(others.values()):
        for source, among in rows[["source", "row"]].iloc[_find_ties(hashes)].groupby("source"):
            sheet = opened[str(source)].sheet
            for position in others[str(source)]:
                texts = sheet.text(position, np.searchsorted(sheet.rows, among["row"])).to_numpy()
                hashes[among.index] = (hashes[among.index] ^ pd.util.hash_array(texts)) * _MIX
    return hashes


def note_repeated_files(rows: pd.DataFrame, reader: Reader) -> "pd.Series[int]":
    """Gives the position of each copy's original, by the copy's own. ``rows`` are sorted by claim and day.

    Unused columns do not count: two copies may differ in a time stamp.
    """
    copies: list[pd.Series[Any]] = [pd.Series([], dtype=np.int64)]
    source = rows["source"].cat.codes.to_numpy()
    if len(rows["source"].cat.categories) < 2:
        return copies[0]
    near = rows
    if "claim_id" in rows:
        starts = starts_run(rows["claim"].to_numpy()) | starts_run(rows["transaction_date"].to_numpy())
        if not (crossing := starts_run(source) & ~starts).any():
            return copies[0]
        day = np.cumsum(starts, dtype=np.int32)
        mixed = np.zeros(day[-1] + 1, bool)
        mixed[day[crossing]] = True
        near = rows[mixed[day]]
    hashes = _hash_columns(near, [])
    tied = _find_ties(hashes)
    alike = near.iloc[tied].assign(hash=hashes[tied], position=near.index[tied]).sort_values(["source", "row"])
    alike[["original", "position"]] = alike.groupby("hash")[["source", "position"]].transform("first")
    for (original, copy), own in alike[alike["source"] != alike["original"]].groupby(["original", "source"]):
        if _is_beyond_chance(own, rows, (str(original), str(copy))):
            paid = own[next(name for name in ("paid", "amount", "cumulative_paid") if name in own)].to_numpy()
            message = (
                f"it repeats a row of {original}, and would count twice. Take the copy away, or narrow the setting "
                "file or sheet."
            )
            reader.rows_problem("C28", CLAIMS, own, np.ones(len(own), bool), message, amounts=paid)
            copies.append(own["position"])
    positions: pd.Series[int] = pd.concat(copies)
    return positions


def _is_beyond_chance(repeated: pd.DataFrame, rows: pd.DataFrame, sources: tuple[str, str]) -> bool:
    """Two equal instalments may lie on either side of a cut, and rows that name no claim may happen to be equal."""
    if "claim_id" in rows and len(repeated) > 1:
        return True
    booked = [rows["transaction_date"][rows["source"] == name] for name in sources]
    if len(repeated) >= min(map(len, booked)):
        return True
    span = repeated["transaction_date"].min(), repeated["transaction_date"].max()
    return len(repeated) >= max(_ENOUGH_UNNAMED, min(int(each.between(*span).sum()) for each in booked) / 2)


def _hash_columns(rows: pd.DataFrame, ignored: Iterable[str]) -> Hashes:
    hashes = np.zeros(len(rows), np.uint64)
    left_out = {"source", "row", "claim_id" if "claim_id" in rows else "claim", *ignored}
    columns = [_as_numbers(rows[name]) for name in rows.columns.difference(list(left_out))]

    def mix(block: slice) -> None:
        own = hashes[block]
        for values in columns:
            own ^= values[block].view(np.uint64) if values.itemsize == 8 else values[block].astype(np.uint64)
            own *= _MIX
            own ^= own >> np.uint64(29)

    by_blocks(mix, len(rows))
    return hashes


def _find_ties(hashes: Hashes) -> Integers:
    ordered = np.sort(hashes)
    return np.flatnonzero(pd.Series(hashes).isin(ordered[1:][ordered[1:] == ordered[:-1]]))


def _as_numbers(column: "pd.Series[Any]") -> NDArray[Any]:
    if column.dtype == "category":
        return column.cat.codes.to_numpy()
    return column.factorize()[0] if column.dtype == "str" else column.to_numpy()
