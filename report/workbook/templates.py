"""The Solvency II templates with their rows and columns where EIOPA's forms have them."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ..display import Form
from ..rows import Records
from ..source import ClosingView
from .layout import Marked, OutputSheet, SheetBlock, alike

_LINES = (
    "Medical expense",
    "Income protection",
    "Workers' compensation",
    "Motor vehicle liability",
    "Other motor",
    "Marine, aviation and transport",
    "Fire and other damage to property",
    "General liability",
    "Credit and suretyship",
    "Legal expenses",
    "Assistance",
    "Miscellaneous financial loss",
    "Non-proportional health",
    "Non-proportional casualty",
    "Non-proportional marine, aviation and transport",
    "Non-proportional property",
    "Total non-life",
)
"""The columns of S.17.01, from C0020 on."""
_NOT_AMOUNTS: dict[str, Form] = {"R0350": "integer", "R0360": "integer", "R0450": "ratio"}
_SUBTOTALS = {"R0010", "R0060", "R0150", "R0160", "R0250", "R0260", "R0270", "R0280", "R0320", "R0340"}
_YEARS = {"S.19.01": 15, "S.19.01.21": 10}
_CROSSED_OUT = Marked(None, "crossed_out")


def template_sheets(source: ClosingView) -> Iterator[OutputSheet]:
    cells = source.rows("templates")
    if provisions := cells.where(template="S.17.01"):
        yield OutputSheet("S.17.01", "S.17.01 Non-life technical provisions", [_provisions(provisions)], labels=2)
    by_line = cells.where(template="S.19.01")
    for line, own in by_line.by("line").items() if by_line else ():
        title = f"S.19.01 Non-life claims, line {line:.0f}: {_LINES[int(line) - (1 if line <= 12 else 13)]}"
        yield OutputSheet(f"S.19.01 line {line:.0f}", title, list(_claims(own)), labels=2)
    if public := cells.where(template="S.19.01.21"):
        yield OutputSheet(
            "S.19.01.21", "S.19.01.21 Non-life claims, all lines, public form", list(_claims(public)), labels=2
        )


def _values(cells: Records) -> dict[tuple[str, str], float]:
    return dict(zip(zip(cells["row"], cells["column"], strict=True), cells["value"].tolist(), strict=True))


def _provisions(cells: Records) -> SheetBlock:
    """A column that is written lacks only the cells that the form crosses out."""
    codes = [f"C{20 + 10 * position:04d}" for position in range(len(_LINES))]
    values, written = _values(cells), cells.distinct("column")
    rows: list[list[Any]] = []
    strong: set[int] = set()
    for block, lines in cells.by("block").items():
        rows.append([Marked(block, "band"), *[Marked(None, "band")] * (len(codes) + 2)])
        for code, line in sorted({line["row"]: line for line in lines}.items()):
            figures = [
                Marked(values[code, column], kind=_NOT_AMOUNTS.get(code))
                if (code, column) in values
                else (_CROSSED_OUT if column in written else None)
                for column in codes
            ]
            strong |= {len(rows)} if code in _SUBTOTALS else set()
            rows.append([line["row_label"], code, *figures, line["quarterly"] == 1 or None])
    return SheetBlock(
        "",
        [[None, None, *_LINES, "Quarterly form"], [None, None, *codes, None]],
        rows,
        ["text", "text", *alike("amount", len(codes)), "flag"],
        "An empty cell has no source. The quarterly form, S.17.01.02, has only the rows marked in the last column.",
        strong,
    )


def _claims(cells: Records) -> Iterator[SheetBlock]:
    for basis, on_basis in cells.by("basis").items():
        for currency, own in on_basis.by("currency").items():
            written = f"The business written in {currency}, unconverted" if currency else "In the reporting currency"
            note = f"{basis.capitalize()} years. {written}. An empty cell has no source."
            for title, block in own.by("block").items():
                yield _triangle(title, note, block)


def _triangle(title: str, note: str, cells: Records) -> SheetBlock:
    """Codes rise by ten. The total row and its columns fix them, and the public form leaves some out."""
    years, whole = _YEARS[cells.first("template")], _YEARS["S.19.01"]
    totals = cells.where(row_label="Total")
    total_row, after = int(totals.first("row")[1:]), int(totals.first("column")[1:])
    columns = {
        **{f"C{after - 10 * (whole + 1 - year):04d}": str(year) for year in range(years)},
        f"C{after - 10 * (whole + 1 - years):04d}": f"{years} & +",
        **dict(zip(totals["column"], totals["column_label"], strict=True)),
    }
    lines: list[tuple[str, int, range]] = [
        ("Prior", total_row - 10 * (whole + 1), range(years, years + 1)),
        *((f"N-{age}" if age else "N", total_row - 10 * (age + 1), range(age + 1)) for age in reversed(range(years))),
        ("Total", total_row, range(0)),
    ]
    values = _values(cells)
    rows = [
        [name, f"R{code:04d}", *_row(values, f"R{code:04d}", list(columns), years, own)] for name, code, own in lines
    ]
    header = [["Year", None, *columns.values()], [None, None, *columns]]
    title += ", not cumulative" if title.endswith("paid") else ""
    return SheetBlock(title, header, rows, ["text", "text", *alike("amount", len(columns))], note, {len(rows) - 1})


def _row(
    values: Mapping[tuple[str, str], float], row: str, columns: Sequence[str], years: int, own: range
) -> list[Any]:
    return [
        values.get((row, column)) if position in own or position > years else _CROSSED_OUT
        for position, column in enumerate(columns)
    ]
