"""Sorts transactions by claim and date. Claims go in the order of their ids, whatever the order of the rows."""

from math import prod
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..actuarial.arrays import Integers
from .sheet import Column, distinct
from .threads import by_blocks, mapped, transformed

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
    *columns, rank = mapped(lambda values: values.take(order), [*(rows[name].array for name in names), rank], len(rows))
    first = np.r_[True, rank[1:] != rank[:-1]]
    claim = np.cumsum(first, dtype=np.int32) - 1
    by_id = ids.take(order[first]).combine_chunks()
    texts = transformed(lambda codes: pc.take(by_id, codes), pa.chunked_array([claim]))
    numbered = {"claim": claim, "claim_id": pd.array(texts, "str")}
    return pd.DataFrame({**dict(zip(names, columns, strict=True)), **numbered}, copy=False)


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
    try:
        fixed = transformed(lambda part: part.cast(pa.large_binary()).cast(pa.binary(width)), ids).combine_chunks()
    except pa.ArrowInvalid:
        return None
    letters = np.frombuffer(fixed.buffers()[1], np.uint8, len(ids) * width, fixed.offset * width).reshape(-1, width)
    blocks = by_blocks(lambda block: np.ascontiguousarray(letters[block].T), len(ids))
    lowest, highest = np.min([each.min(axis=1) for each in blocks], 0), np.max([each.max(axis=1) for each in blocks], 0)
    bases = (highest.astype(int) - lowest + 1).tolist()
    if prod(bases) > _LARGEST_KEY or lowest.min() < _FIRST_PRINTING or highest.max() > 127:
        return None

    def number(block: Any) -> Any:
        total = np.zeros(block.shape[1], np.int64)
        for digits, least, base in zip(block, lowest, bases, strict=True):
            if base > 1:
                total *= base
                total += digits - least
        return total

    return np.concatenate(mapped(number, blocks, len(ids)))


def _order(rank: Integers, rows: pd.DataFrame) -> Integers:
    """By claim, day, sequence, time of day, and last the file's order."""
    days = rows["transaction_date"].to_numpy()
    key = days.view(np.int64) // _DAY
    key[np.isnat(days)] = 0
    key -= key.min()
    key += rank * (key.max() + 1)
    row_bits = len(key).bit_length()
    order: Integers
    if int(key.max()).bit_length() + row_bits < 64:
        # Sorting values is several times quicker than sorting positions, so each value carries its position.
        order = np.arange(len(key))
        order |= key << row_bits
        order.sort()
        order &= 2**row_bits - 1
    else:
        order = np.argsort(key, kind="stable")
    if within := [rows[name].to_numpy() for name in ("_clock", "_sequence") if name in rows]:
        same = np.diff(key[order]) == 0
        tied = np.flatnonzero(np.r_[same, False] | np.r_[False, same])
        order[tied] = order[tied][np.lexsort([each[order[tied]] for each in (*within, key)])]
    return order
