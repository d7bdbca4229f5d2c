"""EIOPA's monthly workbook of risk-free interest rate term structures, as published."""

import re
from contextlib import suppress
from datetime import date, datetime

import numpy as np

from ...actuarial.errors import InputError, listed
from ...schemas.inputs import Curves, CurveTable
from ..files.broken_cells import address, describe_broken
from ..files.workbook import Workbook, cell_text

_BASIC, _WITH_VA = "RFR_spot_no_VA", "RFR_spot_with_VA"
_LABELS = ("Coupon_freq", "LLP", "Convergence", "UFR", "alpha", "CRA", "VA")
_MATURITIES = 150
_SPELLINGS = {"EU": "EUR", "GB": "UK"}
_JOINED_EURO = {
    **dict.fromkeys(("AT", "BE", "DE", "ES", "FI", "FR", "IE", "IT", "LU", "NL", "PT"), 1999),
    "GR": 2001,
    "SI": 2007,
    "CY": 2008,
    "MT": 2008,
    "SK": 2009,
    "EE": 2011,
    "LV": 2014,
    "LT": 2015,
    "HR": 2023,
    "BG": 2026,
}
"""The year from whose first day a country's column is in euros."""


def is_eiopa(workbook: Workbook) -> bool:
    return any(tab in workbook.tabs for tab in (_BASIC, _WITH_VA, "Main_Menu"))


def curve_code(currency: str, country: str | None, day: date = date.max) -> str:
    """The column for a currency on a day, by default the latest. An ISO currency code starts with its country's.

    The chosen country stands where it uses that currency, so a segment in dollars does not inherit "FR", and euros
    take the euro's own column until their country has joined.
    """
    own = _code("EUR" if currency == "EUR" else currency[:2])
    chosen = _code(country or "")
    euro_area = [code for code, year in _JOINED_EURO.items() if year <= day.year]
    uses_it = chosen in {"EUR": euro_area, "CHF": ["LI"], "": [chosen]}.get(currency, ())
    return chosen if uses_it else own


def curve_columns(workbook: Workbook, tab: str = _BASIC) -> dict[str, int]:
    """The position of each curve, by its code."""
    names, identifiers = workbook.block(tab, 1, 0, 2, max(map(len, workbook.grid(tab)), default=0))
    return {
        _code(cell_text(identifier).partition("_")[0]): column
        for column, (name, identifier) in enumerate(zip(names, identifiers, strict=True))
        if column >= 2 and cell_text(name).strip()
    }


def read_eiopa(workbook: Workbook, code: str, currency: str) -> Curves:
    return Curves(*(_curve(workbook, tab, code, currency) for tab in (_BASIC, _WITH_VA)))


def _code(text: str) -> str:
    return _SPELLINGS.get(text.strip().upper(), text.strip().upper())


def _curve(workbook: Workbook, tab: str, code: str, currency: str) -> CurveTable:
    wanted = (*_LABELS, *map(str, range(1, _MATURITIES + 1)), "")
    for row, ([found], label) in enumerate(zip(workbook.block(tab, 3, 1, len(wanted)), wanted, strict=True), 3):
        if cell_text(found).strip() != label and (label or isinstance(found, float)):
            raise _changed(tab, row, 1, found, f'"{label}"')
    columns = curve_columns(workbook, tab)
    if code not in columns:
        raise InputError(f'sheet {tab} has no curve "{code}". It has {listed(columns, 60)}.')
    if broken := [
        cell for cell in workbook.broken(tab) if cell.column == columns[code] and 3 <= cell.row < len(wanted) + 2
    ]:
        raise InputError(f"on {tab}, {describe_broken(broken)}")
    cells = [cell for [cell] in workbook.block(tab, 3, columns[code], len(wanted) - 1)]
    if cell_text(cells[len(_LABELS) - 1]).strip().lower() in ("", "n/a"):
        cells[len(_LABELS) - 1] = 0.0
    for row, cell in enumerate(cells, 3):
        if type(cell) not in (int, float):
            raise _changed(tab, row, columns[code], cell, "a number")
    coupons, liquid, convergence, ufr, alpha, credit, volatility = cells[: len(_LABELS)]
    return CurveTable(
        f"{workbook.name} [{tab}, {code}]",
        np.arange(1.0, _MATURITIES + 1),
        np.array(cells[len(_LABELS) :], np.float64),
        currency=currency or None,
        as_at=read_reference_date(workbook),
        last_liquid_point=round(liquid),
        convergence=round(convergence),
        ultimate_forward_rate=round(ufr / 100, 10),
        alpha=round(alpha, 10),
        credit_risk_adjustment=round(credit / 10_000, 10),
        volatility_adjustment=round(volatility / 10_000, 10),
        coupon_frequency=round(coupons),
    )


def read_reference_date(workbook: Workbook) -> date:
    """The titles on the sheets go stale, and not every identifier has a date."""
    [[cell]] = workbook.block("Main_Menu", 0, 0)
    for pattern in ("%Y-%m-%d", "%d-%m-%Y"):
        with suppress(ValueError):
            return datetime.strptime(re.sub(r"[/.]", "-", cell_text(cell).strip()[:10]), pattern).date()
    raise _changed("Main_Menu", 0, 0, cell, "the reference date")


def _changed(tab: str, row: int, column: int, found: object, wanted: str) -> InputError:
    return InputError(
        f'{tab}!{address(row, column)} holds "{cell_text(found)}", not {wanted}. Use the workbook as EIOPA publishes '
        "it, or a table with the columns maturity and rate."
    )
