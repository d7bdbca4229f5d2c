"""The quality report for an auditor: one page that needs no network, and a file of every failing row."""

import codecs
from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any

import pandas as pd
import pyarrow as pa
from jinja2 import Environment, PackageLoader, StrictUndefined
from pyarrow import csv

from ..schemas.messages import LINES_CAPTION, split_lines
from .safe_text import with_safe_text

Tables = Mapping[str, pd.DataFrame]
Record = dict[Any, Any]

FAILING_ROWS = "failing_rows.csv"
_OUTCOMES = ("blocks", "warns", "waived", "passed", "not run")
_CRITERIA = ("complete", "accurate", "appropriate")
_RESTATEMENTS_SHOWN = 200


def quality_files(title: str, valuation: date, tables: Tables) -> dict[str, bytes]:
    """The page and its file of rows, by name."""
    return {"quality.html": quality_page(title, valuation, tables).encode(), FAILING_ROWS: failing_rows(tables)}


def quality_page(title: str, valuation: date, tables: Tables) -> str:
    """It reads the quality tables alone, so it serves a blocked run too."""
    results = tables["quality"]
    failed = results["severity"].map({"block": "blocks", "warn": "warns"})
    results = results.assign(
        outcome=results["status"].replace("not_run", "not run").mask(lambda s: s == "failed", failed)
    )
    records = _records(results)
    examples = tables["quality_examples"].assign(size=lambda rows: rows["amount"].abs().fillna(0.0))
    checks = _checks(records, _records(examples), _records(tables["limitations"]))
    restatements = tables["restatements"]
    largest = restatements["change"].abs().nlargest(_RESTATEMENTS_SHOWN).index.sort_values()
    by_segment = _grouped(records, "segment")
    return (
        _environment()
        .get_template("quality.html")
        .render(
            title=title,
            valuation=valuation,
            outcomes=_OUTCOMES,
            total=_tally(records),
            by_criterion={name: _tally(_grouped(records, "criterion").get(name, [])) for name in _CRITERIA},
            by_segment={name: _tally(by_segment[name]) for name in sorted(by_segment, key=lambda name: name or "")},
            checks=[check for own in _grouped(checks, "dataset").values() for check in own],
            controls_failed=any(each["dataset"] == "results" and each["outcome"] == "blocks" for each in records),
            directory=_records(tables["data_directory"]),
            accounts=_records(tables["row_accounts"]),
            reconciliation=_records(tables["reconciliation"]),
            restatements=_records(restatements.loc[largest]),
            restated=len(restatements),
            limitations=_records(tables["limitations"]),
            failing_rows=FAILING_ROWS,
        )
    )


def failing_rows(tables: Tables) -> bytes:
    """Every failing row, then every row left out. The byte-order mark makes Excel read it as UTF-8."""
    excluded = tables["excluded_rows"].rename(columns={"step": "check"}).assign(fault="left out")
    rows = pd.concat([tables["quality_failures"].drop(columns="number"), excluded], ignore_index=True)
    rows = rows.astype({"value": "str", "fault": "str"}).assign(amount=rows["amount"].round(2))
    sink = pa.BufferOutputStream()
    sink.write(codecs.BOM_UTF8)
    csv.write_csv(pa.Table.from_pandas(with_safe_text(rows), preserve_index=False), sink)
    return bytes(sink.getvalue())


def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(str(__package__)),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: "" if value is None else value,
    )
    for name, form in (("amount", "z,.2f"), ("whole", ",d")):
        environment.filters[name] = lambda value, form=form: None if value is None else format(value, form)
    environment.filters |= {"figure": _figure, "split_lines": split_lines}
    environment.globals["lines_caption"] = LINES_CAPTION
    return environment


def _figure(value: float | None) -> str | None:
    return None if value is None else format(value, "z,.2f") if abs(value) >= 1000 else format(round(value, 6), "z.4g")


def _records(frame: pd.DataFrame) -> list[Record]:
    return frame.astype(object).where(frame.notna(), None).to_dict("records")


def _grouped(records: Iterable[Record], *keys: str) -> dict[Any, list[Record]]:
    groups: dict[Any, list[Record]] = {}
    for each in records:
        groups.setdefault(each[keys[0]] if len(keys) == 1 else tuple(each[key] for key in keys), []).append(each)
    return groups


def _tally(results: list[Record]) -> dict[str, int]:
    return {outcome: sum(each["outcome"] == outcome for each in results) for outcome in _OUTCOMES}


def _checks(results: list[Record], examples: list[Record], log: list[Record]) -> list[Record]:
    """Each check with its gravest outcome, its findings by segment, and why it did not run where it did not."""
    shown = _grouped(examples, "check", "segment")
    logged = _grouped((each for each in log if each["kind"] in ("finding", "waiver")), "subject", "segment")
    checks = []
    for number, (name, own) in enumerate(_grouped(results, "check").items(), start=1):
        tally = _tally(own)
        findings = [
            {**each, "examples": shown.get(place, []), "logged": logged.get(place, [{}])[0]}
            for each in sorted(own, key=lambda each: _OUTCOMES.index(each["outcome"]))
            if each["rows_failed"] and (place := (name, each["segment"]))
        ]
        remarks = _grouped((each for each in own if each["message"] and not each["rows_failed"]), "outcome", "message")
        checks.append(
            {
                **own[0],
                "anchor": f"check-{number}",
                "outcome": next(outcome for outcome in _OUTCOMES if tally[outcome]),
                "tally": tally,
                "tested": sum(each["rows_tested"] for each in own),
                "findings": findings,
                "remarks": [
                    {
                        "message": message,
                        "segments": [each["segment"] for each in group] if len(group) < len(own) else [],
                    }
                    for (_, message), group in remarks.items()
                ],
            }
        )
    return checks
