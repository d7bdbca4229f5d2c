"""What a run ends on in the terminal: the figures that are missing, the gravest warnings and the failed checks."""

from collections.abc import Iterator, Mapping
from textwrap import indent

import pandas as pd

from ..schemas.messages import LINES_CAPTION, split_lines
from ..schemas.tables.closing import FIRST_NOTES
from .words import counted, listed

Tables = Mapping[str, pd.DataFrame]

CLEAN = "The closing is clean: every check that ran has passed, and there is no warning."

_MOST_WARNINGS, _MOST_SEGMENTS = 5, 3
_FAULT_START = 15
"""A message that holds this many characters of a fault tells of it already."""
GRAVEST = (
    *FIRST_NOTES,
    "release_changed",
    "release_unmeasured",
    "absurd_result",
    "unreliable_origin",
    "no_tail",
    "trend_unset",
    "stale_origins",
    "open_origin_unchanged",
    "open_origin_grossed_up",
    "no_recent_claims",
    "prior_unreserved",
    "no_ibnr_ceded",
    "judgement_not_booked",
    "judgement_lapsed",
)
"""Codes that say that the reserve itself is probably wrong, or not what was meant. They are always printed."""
_MAIN_FIGURES = {
    "best_estimate": ("Solvency II claims provision", ("solvency",)),
    "risk_margin": ("Solvency II risk margin", ("risk_margin", "solvency")),
    "lic": ("IFRS 17 liability for incurred claims", ("ifrs17", "risk_adjustment")),
}
"""By column of the summary: its title, and the stages that may say why it is empty."""


def write_digest(tables: Tables) -> list[str]:
    """Paragraphs, some of which end in lines to copy."""
    missing, warnings, checks = [*_list_missing(tables)], [*_list_warnings(tables)], [*_list_checks(tables)]
    paragraphs = []
    for heading, items in (("Not produced:", missing), ("Warnings:", warnings), ("Checks with findings:", checks)):
        if items:
            paragraphs += [heading, *(f"- {each}" for each in items), ""]
    if not warnings and not checks:
        paragraphs.append("The figures that were produced have no warning." if missing else CLEAN)
    if any(split_lines(each)[1] for each in paragraphs):
        paragraphs.append(LINES_CAPTION.replace("For the", "Indented lines are for the").removesuffix(":") + ".")
    return paragraphs


def _list_missing(tables: Tables) -> Iterator[str]:
    summary, skipped = tables["summary"], tables["not_run"]
    titles: dict[tuple[str, str], list[str]] = {}
    for column, (title, stages) in _MAIN_FIGURES.items():
        if segments := list(summary["segment"][summary[column].isna()]):
            own = skipped[skipped["segment"].isin(segments) | skipped["segment"].isna()]
            reasons = [reason for stage in stages for reason in own["reason"][own["stage"] == stage]]
            place = "" if len(segments) == len(summary) else f" of {listed(segments, 3)}"
            titles.setdefault((place, reasons[0] if reasons else ""), []).append(title)
    for (place, reason), names in titles.items():
        yield f"{', '.join(names)}{place}. {reason}".strip()


def _list_warnings(tables: Tables) -> Iterator[str]:
    """One for each kind, told of the segment with the most reserve; the gravest of the first few."""
    reserves = tables["summary"].set_index("segment")["reserve"].abs()
    notes = tables["notes"].query("severity == 'warning'")
    notes = notes.assign(
        rank=[GRAVEST.index(code) if code in GRAVEST else len(GRAVEST) for code in notes["code"]],
        stake=-notes["segment"].map(reserves).astype(float).fillna(reserves.sum()),
    ).sort_values(["rank", "stake"], kind="stable")
    kinds = list(notes.groupby("code", sort=False))
    shown = [rows for at, (code, rows) in enumerate(kinds) if at < _MOST_WARNINGS or code in GRAVEST]
    for rows in shown:
        told = list(rows.groupby("message", sort=False))
        in_full = told[: _MOST_SEGMENTS if rows["code"].iloc[0] in GRAVEST else 1]
        others = [name for _, own in told[len(in_full) :] for name in own["segment"].dropna()]
        for number, (message, own) in enumerate(in_full, start=1):
            prose, lines = split_lines(str(message))
            if len(told) > number == len(in_full):
                places = f", on {listed([*dict.fromkeys(others)], 3)}" if others and len(reserves) > 1 else ""
                prose += f" The report has {len(told) - number} more like it{places}."
            yield f"{_name_segments(own, len(reserves))}{prose}\n{indent(lines, '    ')}".rstrip()
    if more := len(kinds) - len(shown):
        yield f"The report has {counted(more, 'more kind')} of warning."


def _list_checks(tables: Tables) -> Iterator[str]:
    """Each fault of each check by its largest case, or else by the check's own messages."""
    quality, segments = tables["quality"], len(tables["summary"])
    for check, results in quality[quality["status"] == "failed"].groupby("check", sort=False):
        failures = tables["quality_failures"].query("check == @check")
        failures = failures[failures["segment"].fillna("").isin(results["segment"].fillna(""))]
        messages = list(results["message"].dropna().unique())
        cases = [
            _describe_fault(rows, segments)
            for fault, rows in failures.groupby("fault", sort=False)
            if not any(str(fault)[:_FAULT_START] in message for message in messages)
        ]
        yield " ".join([f"{check}:", *cases, *messages, *results["mend"].dropna()[:1]])
    if waived := list(quality["check"][quality["status"] == "waived"].unique()):
        yield f"Waived: {listed(waived)}."


def _describe_fault(failures: pd.DataFrame, segments: int) -> str:
    largest = failures.loc[[failures["amount"].abs().fillna(0.0).idxmax()]]
    case = largest.iloc[0].dropna()
    row = f"{case['source']} row {case['row']}" if "source" in case and "row" in case else None
    place = _name_segments(largest, segments).removesuffix(": "), row, case.get("key")
    value = f" ({case['value']})" if case.get("value") else ""
    more = f"; {len(failures) - 1:,} more like it" if len(failures) > 1 else ""
    if more and (total := failures["amount"].abs().sum()):
        more += f", on {total:,.0f} in all"
    return f"{', '.join(filter(None, place))}: {case['fault']}{value}{more}."


def _name_segments(rows: pd.DataFrame, segments: int) -> str:
    names = list(rows["segment"].dropna().unique())
    if segments == 1 or not names:
        return ""
    return "Every segment: " if len(names) == segments else f"{listed(names, 3)}: "
