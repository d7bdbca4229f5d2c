"""The small tables by period: premiums, exposures, inflation, the ledger and earlier estimates."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...actuarial.arrays import Integers, Mask
from ...actuarial.errors import InputError, nearest
from ...actuarial.triangles.periods import Grain, Month, period_label
from ...actuarial.triangles.segment import PRIOR
from ...schemas.columns import LEDGER_MEASURES
from ...schemas.geometry import origin_start
from ...schemas.settings.inputs import CalendarSettings, Unit
from ..allocation.columns import read_unit_columns
from ..values.fields import Fields, constant
from ..values.labels import FIRST_DAY, GRAIN_OF, LAST_DAY, UNREAD, stretches
from ..values.names import meanings, plain
from ..values.numbers import Notation
from ..values.reader import stack

_LEDGER_MEASURES = meanings(LEDGER_MEASURES)


def premium_rows(fields: Fields, calendar: CalendarSettings, by: Sequence[str] = ()) -> pd.DataFrame:
    """``by`` names the columns of the allocation."""
    amounts = {
        name: fields.numbers(name, required=False)
        for name in ("premium", "written", "unearned", "ceded")
        if name in fields
    }
    if "premium" not in fields:
        if calendar.origin_basis != "underwriting":
            raise InputError(
                f"it has only written premium, and {calendar.origin_basis} origins need earned premium. "
                "Add a column called premium."
            )
        amounts["premium"] = amounts["written"]
    elif calendar.origin_basis == "underwriting" and "written" in fields and "premium" not in fields.options.columns:
        amounts["premium"] = amounts["written"]
    fields.total = float(np.nansum(amounts["premium"]))
    return _labelled(fields, **amounts, **fields.currency(), **read_unit_columns(fields, by))


def exposure_rows(fields: Fields) -> pd.DataFrame:
    values = fields.numbers("value", required=False)
    fields.total = float(np.nansum(values))
    return _labelled(fields, value=values)


def inflation_rows(fields: Fields, unit: Unit) -> pd.DataFrame:
    rates = read_rates(fields, "rate", unit)
    fields.fault(rates <= -1, "rate", "is -100% or less", 'Correct it, or set unit = "percent".')
    return _labelled(fields, rate=rates)


def read_rates(fields: Fields, name: str, unit: Unit = "decimal") -> np.typing.NDArray[np.float64]:
    """As decimals. A percent sign says the unit itself."""
    if unit == "decimal":
        return fields.numbers(name, notation=Notation(percent_sign=0.01))
    return fields.numbers(name, notation=Notation(percent_sign=1.0)) / 100


def ledger_rows(fields: Fields) -> pd.DataFrame:
    """From a row for each measure, or a column for each."""
    accounting = Notation(dash_is_zero=True)
    if "amount" in fields and "measure" in fields:
        measures = fields.words("measure", lambda text: _LEDGER_MEASURES.get(plain(text), text))
        for unknown in measures.categories.difference(list(LEDGER_MEASURES)):
            fields.fault(np.asarray(measures == unknown), "measure", "is no measure", nearest(unknown, LEDGER_MEASURES))
        parts = [(measures, fields.numbers("amount", notation=accounting))]
    else:
        parts = [
            (constant(name, len(fields.sheet)), fields.numbers(name, required=False, notation=accounting))
            for name in LEDGER_MEASURES
            if name in fields
        ]
    if not parts:
        raise InputError(
            'there is an amount and no column for its measure. Name it with columns = { measure = "..." }.'
        )
    fields.total = float(sum(np.nansum(amounts) for _, amounts in parts))
    frame = _labelled if "period" in fields else Fields.frame
    rows = stack([frame(fields, measure=names, amount=amounts, **fields.currency()) for names, amounts in parts])
    return rows[rows["amount"].notna() & rows["measure"].isin(list(LEDGER_MEASURES))].reset_index(drop=True)


def estimate_rows(fields: Fields) -> pd.DataFrame:
    amounts = {"ultimate": fields.numbers("ultimate")}
    if "best_estimate" in fields:
        amounts["best_estimate"] = fields.numbers("best_estimate", required=False)
    dated = np.asarray(fields.words("origin", plain, required=False) != plain(PRIOR))
    origins = fields.periods("origin", wanted=dated)
    first, months = stretches(origins.month[dated], origins.form[dated], None, 12)
    labels = np.full(len(dated), PRIOR, object)
    labels[dated] = [period_label(start, GRAIN_OF[length]) for start, length in zip(first, months, strict=True)]
    rows = fields.frame(valuation=valuation_months(fields), origin=pd.array(labels, "str"), **amounts)
    refuse_repeats(fields, rows, "origin", ["segment", "valuation", "origin"])
    return rows


def past_curve_rows(fields: Fields) -> pd.DataFrame:
    rates = read_rates(fields, "rate")
    fields.fault((rates <= -1) | (rates > 0.6), "rate", "is not a likely rate", "Write 3% as 0.03 or as 3%.")
    rows = fields.frame(
        valuation=valuation_months(fields), maturity=fields.numbers("maturity"), rate=rates, **fields.currency()
    )
    fields.fault(rows["maturity"].to_numpy() <= 0, "maturity", "is not positive", "Give it in years from the date.")
    refuse_repeats(fields, rows, "maturity", ["currency", "valuation", "maturity"])
    return rows.sort_values(["valuation", "maturity"], kind="stable", ignore_index=True)


def valuation_months(fields: Fields) -> Integers:
    """A period stands for its end."""
    read = fields.periods("valuation")
    fields.fault(read.form == FIRST_DAY, "valuation", "is not a month end", "Write the last day of the month.")
    return read.month + np.maximum(read.form, 1) - 1


def refuse_repeats(fields: Fields, rows: pd.DataFrame, column: str, keys: list[str]) -> None:
    if not fields.problems:
        repeated = rows.duplicated([key for key in keys if key in rows]).to_numpy()
        fields.fault(repeated, column, "repeats an earlier row", "Keep one of them.")


def with_periods(
    rows: pd.DataFrame, grain: Grain | None, calendar: CalendarSettings, alone: int | None = None
) -> pd.DataFrame:
    """Turn the labels into ``first_month`` and ``months``. A single label is by default a whole origin."""
    month, form = rows["_month"].to_numpy(), rows["_form"].to_numpy()
    first, months = stretches(month, form, grain, alone or calendar.origin_months, origin_start(calendar, 0, 12))
    return rows.drop(columns=["_month", "_form"]).assign(
        first_month=first.astype(np.int32), months=months.astype(np.int32)
    )


def with_ledger_periods(
    rows: pd.DataFrame, grain: Grain | None, calendar: CalendarSettings, valuation: Month
) -> pd.DataFrame:
    """A single date, or none, is the year to date; and no period goes on past the valuation that cuts it."""
    year_start = origin_start(calendar, 0, 12) if calendar.origin_months == 12 else calendar.year_end
    if "_month" not in rows:
        rows = rows.assign(_month=valuation, _form=LAST_DAY)
    single_date = rows["_month"].nunique() == 1 and (rows["_form"] == LAST_DAY).all()
    alone = (int(rows["_month"].iloc[0]) - year_start) % 12 + 1 if single_date else 1
    dated = with_periods(rows, grain, calendar, alone)
    elapsed, months = valuation + 1 - dated["first_month"].to_numpy(), dated["months"].to_numpy()
    dated["months"] = np.where(elapsed > 0, np.minimum(elapsed, months), months)
    return dated


def _labelled(fields: Fields, **columns: object) -> pd.DataFrame:
    labels = fields.periods("period")
    rows = fields.frame(_month=labels.month, _form=labels.form, **columns)
    readable: Mask = labels.form != UNREAD
    return rows[readable].reset_index(drop=True)
