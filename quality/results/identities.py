"""Sums that must hold between result tables, and the findings that they give."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..findings import Finding, failing, found

Amounts = list[tuple[tuple[str, ...], float]]
"""Each with its segment, empty for the whole closing, and then its other keys."""

_RELATIVE = 1e-9


@dataclass(frozen=True, eq=False)
class Identity:
    """Each ``total`` is the sum of the ``parts`` that have its keys.

    A total or a part that has no row counts as nil. An empty figure fails, unless the identity is ``optional``:
    it then stands for a stage that did not run, and its key is passed over.
    """

    name: str
    total: Amounts
    parts: Sequence[Amounts]
    optional: bool = False


def amounts(rows: pd.DataFrame, column: str, *keys: str, sign: float = 1.0, whole: bool = False) -> Amounts:
    """A column by segment and ``keys``; with ``whole``, for all segments together."""
    segments = [""] * len(rows) if whole or "segment" not in rows else rows["segment"].tolist()
    places = zip(segments, *(map(str, rows[key].tolist()) for key in keys), strict=True)
    return list(zip(places, (sign * rows[column].to_numpy(np.float64)).tolist(), strict=True))


def tie(check: str, identities: Iterable[Identity], noise: float) -> list[Finding]:
    """By segment. ``noise`` is the rounding that a figure near nil may inherit from the large ones behind it."""
    tested: dict[str, list[tuple[str, float, float, bool]]] = {}
    for identity in identities:
        for (segment, *keys), total, parts, size in _sums(identity):
            holds = math.isfinite(size) and abs(total - parts) <= _RELATIVE * size + noise
            tested.setdefault(segment, []).append((" ".join([identity.name, *keys]), total, parts, holds))
    findings = []
    for segment, own in tested.items():
        wrong = [(name, total, parts) for name, total, parts, holds in own if not holds]
        failures = failing(
            "the results do not add up",
            [name for name, _, _ in wrong],
            [f"{total:,.6f} against {parts:,.6f}" for _, total, parts in wrong],
            [total - parts if math.isfinite(total - parts) else None for _, total, parts in wrong],
        )
        findings.append(found(check, segment or None, len(own), failures, threshold=_RELATIVE))
    return findings


def _sums(identity: Identity) -> Iterator[tuple[tuple[str, ...], float, float, float]]:
    """For each key: the total, the sum of its parts, and the size of the two."""
    sides: dict[tuple[str, ...], tuple[list[float], list[float]]] = {}
    for number, side in enumerate([identity.total, *identity.parts]):
        for place, amount in side:
            sides.setdefault(place, ([], []))[number > 0].append(amount)
    for place, (total, parts) in sides.items():
        size = sum(map(abs, total + parts)) / 2
        if not (identity.optional and math.isnan(size)):
            yield place, sum(total), sum(parts), size
