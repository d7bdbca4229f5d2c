"""Runs a suite of row rules on the transactions, and turns the rows that break them into findings."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...actuarial.arrays import Floats, Integers, Mask
from ...schemas.settings.quality import QualitySettings
from ..expectations import Rule, parameters_of, suite, validate
from ..findings import Finding, found, skipped
from .measures import MEASURES, Measure
from .transactions import Transactions

_LACKING = {
    "C4": "The claims have no transaction_id.",
    "C5": "Transactions have ids, so C4 applies.",
    "C6": "The claims have no kind or status, and no list of segments or currencies is declared.",
    "C9": "The claims have no report_date.",
    "C12": "The claims have no claim_id.",
    "C16": "The claims have no kind.",
    "C17": "The claims have no status or closing_date that tells when they closed.",
    "C18": "The claims have no status, closing_date or case_reserve.",
    "C19": "The claims have no policy dates or limit.",
}


@dataclass(frozen=True, eq=False)
class Breach:
    """The rows, if any, that break one rule."""

    rule: Rule
    rows: Integers
    amounts: Floats | None = None
    too_small: frozenset[str] = frozenset()
    """The segments on which it was not tested."""

    @property
    def check(self) -> str:
        return str(self.rule["meta"]["check"])

    @property
    def measure(self) -> str:
        return str(self.rule["kwargs"]["column"])

    def among(self, kept: Mask) -> "Breach":
        keep = kept[self.rows]
        return replace(self, rows=self.rows[keep], amounts=None if self.amounts is None else self.amounts[keep])


def unexpected_values(
    rules: Sequence[Rule], columns: Sequence[Any], options: Sequence[QualitySettings]
) -> list[tuple[Mask, list[Integers]]]:
    """Validate one column for each rule, once for each set of thresholds among the segments' ``options``.

    Each set gives the segments that have it and, by rule, the places in its column that fail.
    """
    names = sorted({name for rule in rules for name in parameters_of(rule)})
    thresholds = [tuple(getattr(each, name) for name in names) for each in options]
    # Columns of unequal length are padded with nulls, which these expectations pass over.
    series = {rule["kwargs"]["column"]: pd.Series(column) for rule, column in zip(rules, columns, strict=True)}
    frame = pd.DataFrame(series)
    outcomes = []
    for values in dict.fromkeys(thresholds):
        parameters = {name: list(v) if isinstance(v, tuple) else v for name, v in zip(names, values, strict=True)}
        results = validate(frame, rules, parameters)
        if errors := [each.error for each in results if each.error]:
            raise RuntimeError(f"A rule of the gate could not be run: {errors[0]}")
        outcomes.append((np.array([each == values for each in thresholds]), [each.unexpected for each in results]))
    return outcomes


def breaches(name: str, rows: Transactions) -> list[Breach]:
    """One for each rule of a suite that the data and the settings let run."""
    declared = rows.scope.settings.quality
    taken = [
        (rule, measure, _distinct(measure.values))
        for rule in suite(name)
        if all(getattr(declared, each) != () for each in parameters_of(rule))
        and (measure := MEASURES[rule["kwargs"]["column"]](rows)) is not None
    ]
    judged = [each for each in taken if len(each[2])]
    outcomes = unexpected_values(
        [rule for rule, _, _ in judged],
        [measure.spell(values) if measure.spell else values for _, measure, values in judged],
        [rows.scope.options(segment) for segment in rows.names],
    )
    broken = [
        _breach(rule, measure, rows, [(segments, values[places[number]]) for segments, places in outcomes])
        for number, (rule, measure, values) in enumerate(judged)
    ]
    return broken + [_breach(rule, measure, rows, []) for rule, measure, values in taken if not len(values)]


def _distinct(values: NDArray[Any]) -> NDArray[Any]:
    distinct = pd.unique(values)
    return np.asarray(distinct[distinct == distinct])


def _breach(rule: Rule, measure: Measure, rows: Transactions, unexpected: list[tuple[Mask, NDArray[Any]]]) -> Breach:
    places = [np.zeros(0, np.intp)]
    for segments, values in unexpected:
        if len(values):
            at = np.flatnonzero(pd.Series(measure.values, copy=False).isin(values))
            places.append(at[segments[rows.segment[at if measure.rows is None else measure.rows[at]]]])
    at = np.sort(np.concatenate(places))
    amounts = None if measure.amounts is None else measure.amounts[at]
    return Breach(rule, at if measure.rows is None else measure.rows[at], amounts, measure.too_small)


def marked(broken: Iterable[Breach], length: int) -> Mask:
    mask = np.zeros(length, bool)
    for each in broken:
        mask[each.rows] = True
    return mask


def findings_of(broken: Sequence[Breach], rows: Transactions) -> list[Finding]:
    """By check and segment. A row that breaks several rules of a check is listed under the first."""
    findings = []
    for check in dict.fromkeys(each.check for each in broken):
        unlisted = np.ones(len(rows), bool)
        parts = []
        own = [each for each in broken if each.check == check]
        for each in own:
            if len((new := each.among(unlisted)).rows):
                meta = each.rule["meta"]
                parts.append(rows.split(new.rows, rows.failures(new.rows, meta["fault"], meta["shows"], new.amounts)))
                unlisted[new.rows] = False
        names = {name for each in own for name in parameters_of(each.rule)}
        for place, segment in rows.present:
            if all(segment in each.too_small for each in own):
                findings += skipped(check, segment, "The segment has too few earlier rows.")
                continue
            limits = [getattr(rows.scope.options(segment), name) for name in names]
            threshold = float(limits[0]) if len(limits) == 1 and not isinstance(limits[0], tuple) else None
            failures = (part.get(segment) for part in parts)
            findings.append(found(check, segment, rows.counts[place], *failures, threshold=threshold))
    return findings


def not_applicable(broken: Sequence[Breach], rows: Transactions) -> list[Finding]:
    lacking = [check for check in _LACKING if all(each.check != check for each in broken)]
    return [each for check in lacking for _, name in rows.present for each in skipped(check, name, _LACKING[check])]
