"""Warnings, grouped by kind and ranked, and the stages that did not run."""

from collections.abc import Iterator

from ...schemas.messages import split_lines, strip_lines
from ..attention import GRAVE, STUDIES, bears_on_booking
from ..blocks import Block, Column, FindingCard, Findings, Fold, TableBlock, Text
from ..digest import GRAVEST
from ..rows import Records
from ..section import Page, Part
from ..source import ClosingView, Segment
from ..words import counted, label, layer_label, listed

_TITLES = {
    "absurd_result": "Implausible result",
    "below_one_year": "The range may be too narrow",
    "booked_unsplit": "Booked without the large-claim split",
    "capital_left_nil": "Some risks are left at zero in the risk margin",
    "count_tail": "No late large claims are allowed for",
    "count_dispersion": "Large-claim counts vary more than assumed",
    "correlation_test": "Correlated link ratios",
    "drop_out": "Large claims that fall back under the threshold",
    "expenses_in_paid": "Expenses may be among the payments",
    "factor_tests": "Doubts on the chain ladder's assumptions",
    "factor_fallback": "A factor could not be estimated",
    "few_mature_origins": "Few origins are old enough to judge by",
    "flat_exposure": "No premium or exposure",
    "judgement_not_booked": "A judgement that moves no figure",
    "paid_view_alone": "The reserve rests on payments alone",
    "pattern_cleaned": "The payment pattern is smoothed",
    "sensitive_ratio": "One link ratio moves the ultimate",
    "illiquidity_premium_unset": "No illiquidity premium",
    "no_data": "An assumption stands in for missing data",
    "no_recent_claims": "A reserve on origins without any claim",
    "not_run_off": "Much of the reserve lies beyond the triangle",
    "not_calibrated": "The range is not calibrated",
    "open_origin_grossed_up": "The open origin is grossed up",
    "open_origin_unchanged": "Last quarter's entries on the open origin",
    "previous_unsigned": "The previous closing is not signed",
    "range_aligned": "The range is centred on the booked reserve",
    "range_borrowed": "The range is borrowed from another method",
    "range_source_changed": "The range comes from another source than last time",
    "release_changed": "The upgrade moves the reserve",
    "rate_bounded": "A run-off rate of case reserves is capped",
    "regrained": "Run on coarser periods",
    "sparse": "Sparse data",
    "split_changed": "The large-claim split has changed",
    "split_gap": "The split and the unsplit reserves are far apart",
    "stale_origins": "The triangles stop before the valuation",
    "tail_missing": "No tail is booked",
    "thin_counts": "Few large claims to count",
    "thin_severity": "Few large claims to fit",
    "ulae_paid_assumed": "Unallocated expenses paid are assumed",
    "ulae_unset": "No unallocated claims expenses",
    "unreliable_origin": "Unreliable origins",
    "wild_error": "Implausible standard error",
    "zero_base": "Development from zero",
}


def booked_warnings(source: ClosingView) -> list[FindingCard]:
    warnings = source.rows("notes").where(severity="warning")
    return _grouped(source, warnings.take(bears_on_booking(source, warnings)), named=True, booked=True)


def _closing(source: ClosingView) -> Iterator[Block]:
    notes, several = source.rows("notes"), len(source.segments) > 1
    yield Text(
        "A warning bears on the figures in the accounts, and asks for a decision. A remark needs none, or is about a "
        "method or study that is only shown for comparison. The gravest come first, then those on the most reserve."
        + " Each segment's page has its remarks."
        * several
    )
    if several:
        booked = bears_on_booking(source, notes) & (notes["severity"] == "warning")
        notes = notes.take(booked | (notes["segment"] == ""))
    yield from _ranked(source, notes, named=several)
    groups = [
        (label(stage), _segments(source, rows), reason)
        for stage, skipped in source.rows("not_run").by("stage").items()
        for reason, rows in skipped.by("reason").items()
    ]
    needs = [
        FindingCard(stage, [reason], names, tone="plain") for stage, names, reason in groups if split_lines(reason)[1]
    ]
    yield Findings("What the missing figures need", needs)
    headings = ("Stage", "For", "Why")
    yield TableBlock(
        "Not run",
        [Column(name, [strip_lines(each[at]) for each in groups], "text") for at, name in enumerate(headings)],
    )


def _segment(segment: Segment) -> Iterator[Block]:
    if len(segment.source.segments) > 1:
        yield from _ranked(segment.source, segment.rows("notes"), named=False)


def _ranked(source: ClosingView, notes: Records, named: bool) -> Iterator[Block]:
    warnings = notes.where(severity="warning")
    booked = bears_on_booking(source, warnings)
    yield Findings("Warnings on the booked figures", _grouped(source, warnings.take(booked), named, booked=True))
    others = _unrepeated(warnings.take(~booked), warnings.take(booked))
    for title, rows in (
        ("Warnings on what is shown for comparison", others),
        ("Remarks", notes.where(severity="info")),
    ):
        findings = _grouped(source, rows, named, booked=False)
        if findings:
            yield Fold(f"{title} ({len(findings)})", Findings(title, findings))


def _unrepeated(notes: Records, later: Records) -> Records:
    """Without the notes that a later stage quotes."""
    quoting = {name: [*map(strip_lines, rows["message"])] for name, rows in later.by("segment").items()}
    return notes.keep(
        not any(text.endswith(f". {strip_lines(message)}") for text in quoting.get(segment, ()))
        for segment, message in zip(notes["segment"], notes["message"], strict=True)
    )


def _grouped(source: ClosingView, notes: Records, named: bool, booked: bool) -> list[FindingCard]:
    def weight(code: str) -> tuple[bool, bool, float]:
        names = groups[code].distinct("segment")
        return (
            code in GRAVE,
            code in GRAVEST,
            sum(abs(each.reserve) for name, each in source.segments.items() if name in names or "" in names),
        )

    groups = _unrepeated(notes, notes).by("code")
    return [
        FindingCard(
            _TITLES.get(code) or label(code),
            [_line(source, message, rows, named) for message, rows in groups[code].by("message").items()],
            counted(len(touched), "segment")
            if named and (touched := groups[code].having("segment").distinct("segment"))
            else "",
            tone="plain" if not booked else "alert" if code in GRAVE else "caution",
        )
        for code in sorted(groups, key=weight, reverse=True)
    ]


def _line(source: ClosingView, message: str, notes: Records, named: bool) -> str:
    methods = listed([source.method(name) for name in notes.distinct("method") if name], most=3)
    layers = listed([layer_label(name).lower() for name in notes.distinct("layer") if name])
    segments = _segments(source, notes) if named and notes.having("segment") else ""
    studies = listed([label(stage) for stage in notes.distinct("stage") if stage in STUDIES])
    place = " \N{MIDDLE DOT} ".join(filter(None, [segments, studies, methods, layers]))
    return f"{place}: {message}" if place else message


def _segments(source: ClosingView, rows: Records) -> str:
    names = rows.distinct("segment")
    return (
        "The closing"
        if "" in names
        else "Every segment"
        if len(names) == len(source.segments) > 1
        else listed(source.spelled("segment", names), 50)
    )


PAGE = Page("warnings", "Warnings", 20, _closing)
PART = Part("warnings", "Warnings", 95, _segment)
