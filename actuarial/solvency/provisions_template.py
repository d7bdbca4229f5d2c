"""Template S.17.01, non-life technical provisions, by the codes of EIOPA's reporting model 2.8.2 and 2.10.0."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import nan

from ..arrays import quotient
from ..curves.curve import present_value
from ..provisions.flows import Component
from .book import Book, Value
from .parameters import NON_PROPORTIONAL_LINES, PROPORTIONAL_LINES, RISK_SEGMENTS, RiskSegment, risk_segment
from .premium import EXPENSES

TOTAL_COLUMN = "C0180"

_PROVISION_ROWS = (
    "Gross, total",
    "Gross, direct business",
    "Gross, accepted proportional reinsurance",
    "Gross, accepted non-proportional reinsurance",
    "Recoverables before the default adjustment",
    "Of which traditional reinsurance",
    "Of which special purpose vehicles",
    "Of which finite reinsurance",
    "Recoverables after the default adjustment",
    "Net best estimate",
)
_FLOW_ROWS = ("Future claims", "Future expenses and other outflows", "Future premiums", "Other inflows, with salvage")
_BLOCKS: dict[str, tuple[int, tuple[str, ...]]] = {
    "Calculated as a whole": (
        10,
        ("Total", "Direct business", "Accepted proportional", "Accepted non-proportional", "Recoverables"),
    ),
    "Premium provision": (60, _PROVISION_ROWS),
    "Claims provision": (160, _PROVISION_ROWS),
    "Best estimate and risk margin": (260, ("Best estimate, gross", "Best estimate, net", "Risk margin")),
    "Transitional deduction": (290, ("Calculated as a whole", "Best estimate", "Risk margin")),
    "Technical provisions": (320, ("Total", "Recoverables", "Net of recoverables")),
    "Homogeneous risk groups": (350, ("Premium provision", "Claims provision")),
    "Flows of the premium provision": (370, _FLOW_ROWS),
    "Flows of the claims provision": (410, _FLOW_ROWS),
    "Further information": (
        450,
        (
            "Share of the gross best estimate that is approximated",
            "Best estimate under the interest rate transitional",
            "Technical provisions without that transitional",
            "Best estimate with the volatility adjustment",
            "Technical provisions without it and without transitionals",
            "Expected profit in future premiums",
        ),
    ),
}
"""Each block's first row, and the labels of its rows, whose codes rise by ten."""
_LABELS = {
    first + 10 * position: (block, label)
    for block, (first, labels) in _BLOCKS.items()
    for position, label in enumerate(labels)
}
_QUARTERLY = {10, 50, 60, 140, 150, 160, 240, 250, *range(260, 350, 10)}
_APPROXIMATED = 450
_PROPORTIONAL_ROWS, _NON_PROPORTIONAL_ROWS = {20, 30, 70, 80, 170, 180}, {40, 90, 190}
_RISK_GROUP_ROWS = {350, 360}
"""Reported by line only: they have no cell in the total column."""


@dataclass(frozen=True)
class TemplateCell:
    """A cell of a template. Its value is NaN if it has no source."""

    row: str
    column: str
    value: float
    block: str
    row_label: str
    column_label: str
    quarterly: bool = False


def provisions_template(
    books: Sequence[Book], margins: Mapping[str, float]
) -> Iterator[tuple[int | None, TemplateCell]]:
    """The cells of each line, then those of the total. Every book has a line; ``margins`` are by segment."""
    figures = [_figures(book, margins.get(book.name, nan)) for book in books]
    for segment in sorted(RISK_SEGMENTS, key=lambda each: each.column):
        own = [rows for book, rows in zip(books, figures, strict=True) if line_of(book) == segment]
        crossed_out = _PROPORTIONAL_ROWS if segment.line in NON_PROPORTIONAL_LINES else _NON_PROPORTIONAL_ROWS
        if own:
            yield from ((segment.line, cell) for cell in _column(own, segment.column, segment.name, crossed_out))
    yield from ((None, cell) for cell in _column(figures, TOTAL_COLUMN, "Total", _RISK_GROUP_ROWS))


def line_of(book: Book) -> RiskSegment | None:
    """The templates join direct business with the proportional reinsurance accepted on the same line."""
    return None if book.options.line is None else risk_segment(book.options.line)


def _column(
    figures: Sequence[Mapping[int, float]], column: str, label: str, crossed_out: set[int]
) -> Iterator[TemplateCell]:
    totals = {row: sum(each[row] for each in figures) for row in _LABELS}
    totals[_APPROXIMATED] = float(quotient(totals[_APPROXIMATED], totals[260]))
    for row, value in totals.items():
        if row not in crossed_out:
            yield TemplateCell(f"R{row:04d}", column, value, *_LABELS[row], label, row in _QUARTERLY)


def _figures(book: Book, margin: float) -> dict[int, float]:
    """A segment's amount in every row; in that of the share approximated, the amount approximated."""
    claims, premium = book.values
    both, profit = book.best_estimate, book.options.expected_profit
    provisions = both.gross + margin
    shortcut = book.premium is not None and book.premium.combined_ratio is not None
    blocks = (
        [0.0] * 5,
        _provision(book, premium),
        _provision(book, claims),
        [both.gross, both.net, margin],
        [0.0] * 3,
        [provisions, both.recoverable, provisions - both.recoverable],
        [1.0 if book.premium else nan, 1.0],
        [nan] * 4 if shortcut else _premium_flows(book),
        _claims_flows(book),
        [
            premium.gross if shortcut else 0.0,
            0.0,
            provisions,
            both.gross if book.uses_va else 0.0,
            sum(value.gross for value in book.basic_values) + margin,
            nan if profit is None else profit * book.claims.booked.data.exchange_rate,
        ],
    )
    return dict(zip(_LABELS, (value for block in blocks for value in block), strict=True))


def _provision(book: Book, value: Value) -> list[float]:
    line = book.options.line
    accepted = [line in PROPORTIONAL_LINES, line in NON_PROPORTIONAL_LINES]
    by_business = [value.gross if is_own else 0.0 for is_own in (not any(accepted), *accepted)]
    by_cover = [
        value.ceded * sum(reinsurer.share for reinsurer in book.options.panel.values() if reinsurer.kind == kind)
        for kind in ("traditional", "special_purpose_vehicle", "finite")
    ]
    return [value.gross, *by_business, value.ceded, *by_cover, value.recoverable, value.net]


def _premium_flows(book: Book) -> list[float]:
    if book.premium is None or book.curve is None:
        return [nan] * 4
    values = book.premium.gross(book.curve)
    expenses = sum(values[name] for name in (*EXPENSES, "commission"))
    return [values["claims"] + values["enid"], expenses, 0.0 - values["premiums"], 0.0]


def _claims_flows(book: Book) -> list[float]:
    claims, curve = book.claims, book.curve
    if curve is None:
        return [nan] * 4

    def value(*names: Component) -> float:
        return sum(float(present_value(claims.components[name], claims.times, curve).sum()) for name in names)

    outflows = value("reserve", "unexpired", "inflation", "enid"), value("alae", "ulae", "investment_expenses")
    return [*outflows, 0.0, 0.0 - value("salvage")]
