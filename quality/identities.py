"""Sums that must hold between result tables, and the findings that they give."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .findings import Finding, failing, found

_RELATIVE = 1e-9
_KEYS = ["segment", "key"]


@dataclass(frozen=True, eq=False)
class Identity:
    """Each ``total`` is the sum of the ``parts`` that have its segment and key. Both come from ``amounts``.

    A total or a part that has no row counts as nil. An empty figure fails, unless the identity is ``optional``:
    it then stands for a stage that did not run, and its key is passed over.
    """

    name: str
    total: pd.DataFrame
    parts: Sequence[pd.DataFrame]
    optional: bool = False
    relative: float = _RELATIVE


def amounts(rows: pd.DataFrame, column: str, *keys: str, sign: float = 1.0, whole: bool = False) -> pd.DataFrame:
    """A column by segment and ``keys``; with ``whole``, for all segments together."""
    key = pd.Series("", rows.index, "str")
    for name in keys:
        key = key + " " + rows[name].astype("str").fillna("all")
    segment = "" if whole or "segment" not in rows else rows["segment"]
    return pd.DataFrame({"segment": segment, "key": key, "amount": sign * rows[column].to_numpy(np.float64)})


def tie(check: str, identities: Iterable[Identity], noise: float) -> list[Finding]:
    """By segment. ``noise`` is the rounding that a figure near nil may inherit from the large ones behind it."""
    findings = []
    tested = pd.concat([_compared(each, noise) for each in identities], ignore_index=True)
    for segment, rows in tested.groupby("segment"):
        wrong = rows[rows["wrong"]]
        values = [
            f"{total:,.6f} against {parts:,.6f}" for total, parts in zip(wrong["total"], wrong["parts"], strict=True)
        ]
        gaps = (wrong["total"] - wrong["parts"]).replace([np.inf, -np.inf], np.nan)
        failures = failing("the results do not add up", wrong["name"].tolist(), values, gaps)
        findings.append(found(check, str(segment) or None, len(rows), failures, threshold=_RELATIVE))
    return findings


def _compared(identity: Identity, noise: float) -> pd.DataFrame:
    sides = [identity.total.assign(total=identity.total["amount"], parts=0.0)]
    sides += [each.assign(total=0.0, parts=each["amount"]) for each in identity.parts]
    terms = pd.concat(sides, ignore_index=True).assign(size=lambda rows: rows["amount"].abs())
    sums = terms.groupby(_KEYS)[["total", "parts", "size"]].sum(skipna=False).reset_index()
    if identity.optional:
        sums = sums.dropna(subset="size")
    close = ((sums["total"] - sums["parts"]).abs() <= identity.relative * sums["size"] / 2 + noise) & np.isfinite(
        sums["size"]
    )
    return sums.assign(name=identity.name + sums["key"].astype("str"), wrong=~close)
