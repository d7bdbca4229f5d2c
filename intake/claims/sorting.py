"""Sorts transactions by claim and date. Claims go in the order of their ids, whatever the order of the rows."""

from math import prod
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ...actuarial.arrays import Integers, Mask, starts_run
from ..files.sheet import Column, distinct
from ..files.threads import by_blocks, filled, mapped, sort

_DAY = 86_400
_LARGEST_KEY = 2**40
_FIRST_PRINTING = ord("!")


def by_claim(rows: pd.DataFrame) -> pd.DataFrame:
    """With the column ``claim``, which counts from 0. A row without an id is a claim of its own."""
    if "claim_id" not in rows:
        return rows.assign(claim=np.arange(len(rows), dtype=np.int32))
    ids = pa.chunked_array(pa.array(rows["claim_id"]))
    rank = _as_numbers(ids)
    if rank is None:
        rank, ids = _ranked(ids)
    order = _order(rank, rows)
    names = [name for name in rows.columns if name != "claim_id"]
    texts, *columns = mapped(lambda each: each.take(order), [ids, *(rows[name].array for name in names)], len(rows))
    first = filled(lambda block: _starts_claim(rank, order, block), len(rows), bool)
    claim = np.cumsum(first, dtype=np.int32)
    claim -= 1
    numbered = {"claim": claim, "claim_id": pd.array(texts, "str")}
    return pd.DataFrame({**dict(zip(names, columns, strict=True)), **numbered}, copy=False)


def _starts_claim(rank: Integers, order: Integers, block: slice) -> Mask:
    before = min(block.start, 1)
    return starts_run(rank.take(order[block.start - before : block.stop]))[before:]


def _ranked(ids: Column) -> tuple[Integers, Column]:
    """By row: a number that sorts as the id does, and the id trimmed."""
    codes, values = distinct(ids)
    rank = pc.rank(values).to_numpy().astype(np.int64)[codes]
    blank = pc.equal(values, "").to_numpy(zero_copy_only=False)
    rank = np.where(blank[codes], len(values) + 1 + np.cumsum(blank[codes]), rank) if blank.any() else rank
    return rank, pa.chunked_array([pc.if_else(blank, None, values).cast(pa.large_string()).take(codes)])


def _as_numbers(ids: Column) -> Integers | None:
    """Most ids are codes of one length. Read as numerals they need no table of millions of texts."""
    width = len(ids[0].as_py().encode())
    if not width:
        return None

    def letters(block: slice) -> Any:
        """By place in the id, then by row."""
        fixed = ids[block].cast(pa.large_binary()).cast(pa.binary(width)).combine_chunks()
        flat = np.frombuffer(fixed.buffers()[1], np.uint8, len(fixed) * width, fixed.offset * width)
        return np.ascontiguousarray(flat.reshape(-1, width).T)

    def extremes(block: slice) -> Any:
        places = letters(block)
        return places.min(axis=1), places.max(axis=1)

    try:
        found = by_blocks(extremes, len(ids))
    except pa.ArrowInvalid:
        return None
    lowest, highest = np.min(found, axis=(0, 1)), np.max(found, axis=(0, 1))
    bases = (highest.astype(int) - lowest + 1).tolist()
    if prod(bases) > _LARGEST_KEY or lowest.min() < _FIRST_PRINTING or highest.max() > 127:
        return None

    def number(block: slice) -> Any:
        places = letters(block)
        total = np.zeros(places.shape[1], np.int64)
        for digits, least, base in zip(places, lowest, bases, strict=True):
            if base > 1:
                total *= base
                total += digits - least
        return total

    return filled(number, len(ids), np.int64)


def _order(rank: Integers, rows: pd.DataFrame) -> Integers:
    """By claim, day, sequence, time of day, and last the file's order."""
    booked = rows["transaction_date"].to_numpy()

    def days(at: slice | Integers) -> Integers:
        return np.where(np.isnat(booked[at]), 0, booked[at].view(np.int64) // _DAY)

    def span(block: slice) -> tuple[int, int]:
        own = days(block)
        return own.min(), own.max()

    spans = by_blocks(span, len(rows))
    earliest, latest = int(np.min(spans)), int(np.max(spans))

    def key(at: slice | Integers) -> Integers:
        return days(at) - earliest + rank[at] * (latest - earliest + 1)

    row_bits = len(rows).bit_length()
    if ((int(rank.max()) + 1) * (latest - earliest + 1)).bit_length() + row_bits < 64:
        # Sorting values is several times quicker than sorting positions, so each value carries its position.
        order = filled(lambda block: key(block) << row_bits | np.arange(*block.indices(len(rows))), len(rows), np.int64)
        sort(order)
        order &= 2**row_bits - 1
    else:
        order = np.argsort(key(slice(None)), kind="stable")
    if within := [rows[name].to_numpy() for name in ("_clock", "_sequence") if name in rows]:
        same = np.diff(key(order)) == 0
        tied = np.flatnonzero(np.r_[same, False] | np.r_[False, same])
        order[tied] = order[tied][np.lexsort([*(each[order[tied]] for each in within), key(order[tied])])]
    return order
