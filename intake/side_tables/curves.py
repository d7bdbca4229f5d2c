"""The risk-free curves: from the settings, a plain table or EIOPA's workbook."""

from datetime import date

import numpy as np
import pandas as pd

from ...actuarial.errors import InputError, listed
from ...schemas.columns import CURVE
from ...schemas.inputs import Curves, CurveTable, Reading, Source
from ...schemas.settings.inputs import CurveSettings
from ..files.workbook import Workbook
from ..values.fields import Fields
from ..values.reader import Reader, name_of
from .eiopa import curve_code, curve_columns, is_eiopa, read_eiopa, read_reference_date
from .period_tables import read_rates


def read_curves(
    reader: Reader, settings: CurveSettings, currency: str, stated_for: str, valuation: date
) -> Curves | None:
    """The curves of ``currency``. Rates that name no currency are in ``stated_for``, that of their section."""
    if settings.file is None:
        rates = np.array(settings.spot_rates or [settings.flat_rate], np.float64)
        flat = settings.spot_rates is None
        table = CurveTable("the settings", np.arange(1.0, len(rates) + 1), rates, flat, stated_for or None)
        return Curves(table) if _is_for(reader, "[curve]", currency, [stated_for]) else None
    source = reader.tables_of(settings)
    with reader.noting(CURVE, name_of(source[0])):
        workbooks = [reader.files.workbook(each) for each in source if isinstance(each, Source)]
        published = [workbook for workbook in workbooks if workbook and is_eiopa(workbook)]
        if published and len(source) > 1:
            raise InputError("curve.file matches several of EIOPA's workbooks. Name that of the valuation.")
        if published:
            return _published(reader, published[0], settings, currency, stated_for)
        rows = reader.table(settings, lambda fields: _curve_rows(fields, settings))
        return None if rows is None else _tabled(reader, rows, currency, stated_for, valuation)
    return None


def _published(
    reader: Reader, workbook: Workbook, settings: CurveSettings, currency: str, stated_for: str
) -> Curves | None:
    country = settings.country
    if country and currency == stated_for and curve_code(currency, country) != curve_code("", country):
        raise InputError(f'curve.country = "{settings.country}" is not a country of {currency}. Correct one of them.')
    columns = curve_columns(workbook)
    if (code := curve_code(currency, country, read_reference_date(workbook))) not in columns:
        lack = (
            f"it has no curve for {currency or code}" if code else "the settings do not say which of its curves to use"
        )
        remedy = f'Set currency, such as "EUR", or curve.country to one of {listed(columns, 60)}.'
        reader.problem("Y2", CURVE, workbook.name, f"{lack}. {remedy}")
        return None
    curves = read_eiopa(workbook, code, currency)
    detected = {"layout": "EIOPA's monthly workbook", "curve": code, "date": str(curves.basic.as_at)}
    if (reading := Reading("curve", workbook.name, len(curves.basic.rates), None, detected)) not in reader.readings:
        reader.readings.append(reading)
    return curves


def _curve_rows(fields: Fields, settings: CurveSettings) -> pd.DataFrame:
    columns: dict[str, object] = {"maturity": fields.numbers("maturity")}
    columns |= {name: read_rates(fields, name, settings.unit) for name in ("rate", "with_va") if name in fields}
    if "date" in fields:
        columns["date"] = fields.dates("date").last_days
    return fields.frame(**columns, **fields.currency())


def _tabled(reader: Reader, rows: pd.DataFrame, currency: str, stated_for: str, valuation: date) -> Curves | None:
    source = str(rows["source"].iloc[0])
    offered = list(rows["currency"].cat.categories) if "currency" in rows else [stated_for]
    if not _is_for(reader, source, currency, offered):
        return None
    currency = currency or offered[0]
    rows = rows[rows["currency"] == currency] if "currency" in rows else rows
    as_at = None
    if "date" in rows and rows["date"].notna().any():
        # Without the valuation's curve the nearest is handed on, and the gate says that its date is wrong.
        nearest = rows["date"].iloc[int((rows["date"] - pd.Timestamp(valuation)).abs().argmin())]
        rows, as_at = rows[rows["date"] == nearest], nearest.date()
    rows = rows.dropna(subset=[name for name in ("maturity", "rate", "with_va") if name in rows])
    if rows.empty:
        return None
    rows = rows.sort_values("maturity", kind="stable")
    tables = [
        CurveTable(
            str(rows["source"].iloc[0]),
            rows["maturity"].to_numpy(),
            rows[name].to_numpy(),
            False,
            currency or None,
            as_at,
        )
        for name in ("rate", "with_va")
        if name in rows
    ]
    return Curves(*tables)


def _is_for(reader: Reader, source: str, currency: str, offered: list[str]) -> bool:
    if currency in offered or (len(offered) == 1 and not (currency and offered[0])):
        return True
    if currency:
        message = f"it has rates for {listed(offered)} and none for {currency}. Add them, or a [segments.NAME.curve]."
    else:
        message = f"it has rates for {listed(offered)}. Choose one by setting currency."
    reader.problem("Y2", CURVE, source, message)
    return False
