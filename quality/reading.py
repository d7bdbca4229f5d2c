"""What intake found: its problems as findings, the segments that it read, and the directory of the data."""

import re
from collections.abc import Sequence

import numpy as np

from ..actuarial.errors import listed
from ..schemas.checks import CHECKS
from ..schemas.inputs import Inputs, Problem
from ..schemas.manifest import InputFile
from ..schemas.tables.quality import DATA_DIRECTORY
from ..schemas.tables.table import Rows
from .claims.transactions import Transactions
from .findings import Finding, failing, found
from .scope import Scope

_FIRST_ROW = re.compile(r"^row \d+( and [\d,]+ more)?[:,] | \([\d,]+ more like it\)")
"""What intake's message says of its first row alone."""
_USES = {
    "claims": "The triangles, the large claims and the reconciliation",
    "triangles": "The triangles and the reconciliation",
    "premiums": "Exposure, the premium provision and the reconciliation",
    "vectors": "Exposure and inflation for the methods",
    "curve": "Discounting",
    "ledger": "The reconciliation",
    "history": "Development tables and locked-in rates",
}


def unread(inputs: Inputs, *datasets: str) -> bool:
    """Whether a part of these data could not be read, so that no total of theirs means anything."""
    return any(
        each.blocks and each.dataset in datasets and CHECKS[each.check].level == "firm" for each in inputs.problems
    )


def reading_findings(inputs: Inputs, problems: Sequence[Problem]) -> list[Finding]:
    """The checks that only intake can make pass on what it read without complaint."""
    rows: dict[str, int] = {}
    for reading in inputs.readings:
        rows[reading.dataset] = rows.get(reading.dataset, 0) + reading.rows
    findings = [_finding(problem, rows.get(problem.dataset, 0)) for problem in problems]
    tested = {"C1": len(inputs.readings), "C2": sum(rows.values()), "C26": sum(rows.values())}
    if inputs.segments:
        tested |= dict.fromkeys(["C7", "T1", "T2"], rows.get("triangles", 0) + rows.get("claims", 0))
    tested["C29"] = len(inputs.readings)
    if inputs.claims is not None:
        tested |= dict.fromkeys(["C27", "C28", "C30", *["C31", "C32"] * (inputs.loss_runs is not None)], rows["claims"])
    if inputs.premiums is not None:
        tested["P1"] = len(inputs.premiums)
    if unread(inputs, "claims", "triangles"):
        tested = {"C1": tested["C1"]}
    spoken = {problem.check for problem in problems}
    return findings + [found(check, None, count) for check, count in tested.items() if check not in spoken]


def _finding(problem: Problem, tested: int) -> Finding:
    count = max(len(problem.rows), 1)
    values = list(problem.values) if len(problem.values) == count else None
    fault = problem.message.removeprefix(f"{problem.source}: ")
    if problem.rows:
        fault = _FIRST_ROW.sub("", fault.replace(f' "{values[0]}"', " it", 1) if values else fault)
    failures = failing(fault, [None] * count, values, source=problem.source, rows=list(problem.rows) or None)
    details = {"message": problem.message, "mild": not problem.blocks, "told": {fault: problem.message}}
    return found(problem.check, problem.segment, max(tested, count), failures, amount=problem.amount, **details)


def readable(read: Transactions, reported: bool) -> tuple[Transactions, list[Finding]]:
    """The rows that have every required value. Any other blocks, if intake has not ``reported`` so already."""
    whole = np.isfinite(read["paid"]) & (read.segment >= 0) & ~np.isnan(read.origin_days)
    whole &= ~np.isnan(read.days("accident_date")) & ~np.isnan(read.days("transaction_date"))
    if "case_reserve" in read:
        whole &= np.isfinite(read["case_reserve"]) | read.by_row((~read.holds("case_reserve")).tolist())
    if whole.all():
        return read, []
    rest = Transactions(read.frame[whole].reset_index(drop=True), read.scope)
    if reported:
        return rest, []
    shows = [*dict.fromkeys(["segment", "accident_date", *read.origin_columns, "transaction_date", "paid"])]
    return rest, [found("C2", None, len(read), read.failures(np.flatnonzero(~whole), "a value is missing", shows))]


def segment_findings(inputs: Inputs, used: Sequence[str], scope: Scope) -> list[Finding]:
    """Every segment is declared (C6), and some row is left (C1)."""
    settings = scope.settings
    findings = []
    for name in used:
        if settings.quality.segments and name in inputs.triangles:
            unknown = [] if name in settings.quality.segments else [name]
            findings.append(found("C6", name, 1, failing("the segment is not declared", unknown, None)))
    if not used:
        fault = "no row is left up to the valuation. Check the valuation date, first_origin and the exclusions"
        findings.append(found("C1", None, 1, failing(fault, [str(scope.valuation)], None)))
    return findings


def declared_findings(read: Sequence[str], used: Sequence[str], scope: Scope) -> list[Finding]:
    """Every segment that the settings name has data (C24)."""
    settings, findings = scope.settings, []
    excluded = {each.segment for each in scope.exclusions.values() if each.is_whole_segment}
    absent = f"the data have no such segment, only {listed(read)}"
    for name in dict.fromkeys([*settings.segments, *settings.quality.segments]):
        fault = "all its rows are left out" if name in read else absent
        lacking = [] if name in used or name in excluded else [name]
        findings.append(found("C24", name, 1, failing(fault, lacking, None)))
    return findings


def data_directory(inputs: Inputs, files: Sequence[InputFile]) -> Rows:
    """Article 265 of Delegated Regulation (EU) 2015/35: the source, the traits and the use of each input."""
    longest_first = sorted(files, key=lambda each: -len(each.name))
    entries: list[dict[str, object]] = []
    unlisted = dict.fromkeys(longest_first)
    for reading in inputs.readings:
        file = next((each for each in longest_first if reading.source.startswith(each.name)), None)
        unlisted = {each: None for each in unlisted if file is None or each.name != file.name}
        described = {"dataset": reading.dataset, "use": _USES.get(reading.dataset), "rows": reading.rows}
        detected = "\n".join(f"{key}: {value}" for key, value in reading.detected.items())
        entries.append(
            _stored(file) | described | {"source": reading.source, "total": reading.total, "detected": detected}
        )
    entries += [
        _stored(each) | {"use": "None: it could not be read"} for each in {f.name: f for f in unlisted}.values()
    ]
    return DATA_DIRECTORY.records({"number": number, **entry} for number, entry in enumerate(entries, start=1))


def _stored(file: InputFile | None) -> dict[str, object]:
    if file is None:
        return {}
    return {"source": file.name, "sha256": file.sha256, "size": file.size, "modified": str(file.modified.date())}
