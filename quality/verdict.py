"""The results of the checks as tables, and in a few lines for the terminal."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..actuarial.errors import listed
from ..schemas.settings.quality import Waiver
from ..schemas.tables.quality import QUALITY, QUALITY_EXAMPLES, QUALITY_FAILURES
from ..schemas.tables.table import Rows
from .findings import EXAMPLES
from .judging import JudgedFinding

_PRINTED_FAULTS = 20


@dataclass(frozen=True)
class Verdict:
    """The counts are of checks by segment, as the table ``quality`` has them."""

    passed: int
    blocking: int
    warnings: int
    waived: int
    not_run: int
    blocking_checks: tuple[str, ...]
    """Their ids alone, for a message that may hold no claim's data."""
    blocking_lines: tuple[str, ...]
    warning_lines: tuple[str, ...]
    waivers: tuple[Waiver, ...]
    """Those that let a check pass."""

    @property
    def blocked(self) -> bool:
        return self.blocking > 0

    @property
    def counts(self) -> str:
        return (
            f"{self.passed} passed, {self.blocking} blocking, {self.warnings} with warnings, {self.waived} waived, "
            f"{self.not_run} not run"
        )


def verdict_of(results: Sequence[JudgedFinding]) -> Verdict:
    statuses = Counter(each.status for each in results)
    blocking, warnings = [each for each in results if each.blocks], [each for each in results if each.warns]
    return Verdict(
        statuses["passed"],
        len(blocking),
        len(warnings),
        statuses["waived"],
        statuses["not_run"],
        tuple(dict.fromkeys(each.check.id for each in blocking)),
        tuple(_lines(blocking)),
        tuple(_lines(warnings)),
        tuple(dict.fromkeys(each.waiver for each in results if each.waiver)),
    )


def _lines(results: Sequence[JudgedFinding]) -> Iterator[str]:
    """For each check, a line on each of its first faults, whatever the segments that have it."""
    for check in dict.fromkeys(each.check for each in results):
        faults: dict[str, list[tuple[JudgedFinding, int, dict[str, Any]]]] = {}
        for result in (each for each in results if each.check is check):
            failures = result.finding.failures
            for counted in pc.value_counts(failures["fault"]).to_pylist():
                first = failures.slice(pc.index(failures["fault"], counted["values"]).as_py(), 1).to_pylist()[0]
                faults.setdefault(counted["values"], []).append((result, counted["counts"], first))
        for own in list(faults.values())[:_PRINTED_FAULTS]:
            by_message: dict[str | None, list[tuple[JudgedFinding, int, dict[str, Any]]]] = {}
            for each in own:
                by_message.setdefault(each[0].finding.told.get(each[2]["fault"]), []).append(each)
            yield from map(_line, by_message.values())
        if len(faults) > _PRINTED_FAULTS:
            yield f"{check.id}: {len(faults) - _PRINTED_FAULTS} more faults are in the quality report."


def _line(own: Sequence[tuple[JudgedFinding, int, dict[str, Any]]]) -> str:
    result, _, first = own[0]
    check, segments = result.check, [each.finding.segment for each, _, _ in own if each.finding.segment]
    start = f"{check.id} ({listed(segments, 3)})" if segments else check.id
    if told := result.finding.told.get(first["fault"]):
        return f"{start}: {told} {result.remark}".strip()
    place = [first["source"] and f"{first['source']} row {first['row']}", first["key"]]
    shown = f" ({first['value']})" if first["value"] else ""
    more = f"; {others:,} more like it" if (others := sum(count for _, count, _ in own) - 1) else ""
    messages = [each.finding.message for each, _, _ in own if not each.finding.told]
    remarks = dict.fromkeys([*messages, *(each.remark for each, _, _ in own)])
    sentence = f"{start}: {', '.join(filter(None, place))}: {first['fault']}{shown}{more}."
    return " ".join(filter(None, [sentence, *remarks, check.remedy]))


def result_rows(results: Sequence[JudgedFinding]) -> list[Rows]:
    rows = [QUALITY.records(map(_record, results))]
    for result in (each for each in results if each.finding.failures is not None):
        failures = result.finding.failures
        columns = {name: failures[name] for name in failures.column_names}
        place = {"check": result.check.id, "segment": result.finding.segment}
        every = QUALITY_FAILURES.rows(**place, number=np.arange(1, len(failures) + 1), **columns)
        sizes = np.abs(failures["amount"].fill_null(0.0).to_numpy())
        largest = pa.array(np.sort(np.argsort(-sizes, kind="stable")[:EXAMPLES]))
        rows += [every, Rows(QUALITY_EXAMPLES.name, every.values.take(largest))]
    return rows


def _record(result: JudgedFinding) -> dict[str, object]:
    finding, check = result.finding, result.check
    return {
        "check": check.id,
        "segment": finding.segment,
        "severity": result.severity,
        "status": result.status,
        "rows_failed": finding.failed,
        "rows_tested": finding.tested,
        "amount": finding.amount,
        "observed": finding.observed,
        "threshold": finding.threshold,
        "criterion": check.criterion,
        "dataset": check.dataset,
        "waivable": check.level != "firm",
        "rule": check.rule,
        "message": f"{finding.message} {result.remark}".strip() or None,
        "mend": check.remedy if finding.failed and check.remedy else None,
    }
