"""Claim transactions and loss runs: from the columns of a file to the rows that the gate and the triangles read."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from ...actuarial.arrays import Floats
from ...actuarial.errors import InputError
from ...schemas.settings.claims import ClaimOptions
from ..files import limits
from ..files.sheet import as_text, distinct
from ..files.threads import filled
from ..values.dates import Dates, Days
from ..values.fields import Fields
from ..values.names import meanings, plain
from ..values.numbers import Notation
from .evaluations import read_named_date

KINDS = meanings(
    {
        "payment": "payments, paid, indemnity, paiement, règlement",
        "recovery": "recoveries, salvage, subrogation, recours",
        "expense": "expenses, alae, frais, honoraires",
        "case_reserve": "case reserves, reserve, case, case estimate, provision, psap, évaluation",
    }
)
STATUSES = meanings(
    {
        "open": "opened, ouvert, en cours",
        "closed": "settled, clos, clôturé, fermé, terminé",
        "reopened": "reopen, rouvert, réouvert",
    }
)
_AMOUNTS = ("paid", "cumulative_paid", "amount")
_TO_DATE = {
    "paid": "cumulative_paid",
    "incurred": "_incurred",
    "case_reserve": "case_reserve",
    "ceded_paid": "_ceded_to_date",
    "ceded_case_reserve": "ceded_case_reserve",
}
_DATES = ("accident_date", "transaction_date", "report_date", "closing_date", "policy_start", "policy_end")
_ACCOUNTING = Notation(dash_is_zero=True)


def read_claim_columns(fields: Fields, options: ClaimOptions, booked: Dates | None = None) -> dict[str, object]:
    """Every column but the amounts and the segment. Those that start with an underscore do not leave intake."""
    columns: dict[str, object] = {
        name: pd.array(as_text(fields.text(name)).cast(pa.large_string()), dtype="str")
        for name in ("claim_id", "transaction_id")
        if name in fields
    }
    dated = {name: fields.dates(name, required=name in _DATES[:2]) for name in _DATES if name in fields}
    if "evaluation_date" in fields:
        booked = fields.dates("evaluation_date")
        _name_strays(fields, "evaluation_date", booked.days)
    if booked:
        columns["transaction_date"] = booked.last_days
    for name, read in dated.items():
        columns[name] = read.last_days if name in ("transaction_date", "policy_end") else read.days
        if read.months is not None:
            columns[f"_{name}_months"] = read.months
        if name in _DATES[:2]:
            _name_strays(fields, name, read.days)
        if name == "transaction_date" and read.clock is not None:
            columns["_clock"] = read.clock
    if "sequence" in fields:
        columns["_sequence"] = fields.numbers("sequence", required=False)
    columns |= {name: fields.numbers(name, required=False) for name in ("limit", "sum_insured") if name in fields}
    words = {"kind": _meaning(KINDS, options.kinds), "status": _meaning(STATUSES, options.statuses)}
    for name, meaning in {**words, "currency": str.upper, "event": str}.items():
        if name in fields:
            columns[name] = fields.words(name, meaning, required=name in ("kind", "currency"))
    return columns


def read_loss_run(fields: Fields, options: ClaimOptions) -> pd.DataFrame:
    """One sheet's rows in its own order, with its totals to date."""
    sheet, booked = fields.sheet, None
    if "evaluation_date" not in fields:
        day = read_named_date(sheet.file, sheet.tab, options.date_format, fields.year)
        fields.detected["evaluation_date"] = f"{day}, from the name"
        booked = Dates(np.full(len(sheet), day, "datetime64[s]"), np.zeros(len(sheet), bool))
    columns = read_claim_columns(fields, options, booked)
    if "claimant" in fields:
        codes, names = distinct(fields.text("claimant"))
        columns["_claimant"] = pd.array(names.take(codes).cast(pa.large_string()), dtype="str")
    for name, kept_as in _TO_DATE.items():
        if name in fields:
            blanks = options.blank_amounts == "no_movement" or name.startswith("ceded")
            columns[kept_as] = _amount(fields, name, blanks, balance=True)
    frame = fields.frame(**columns)
    latest = frame["transaction_date"] == frame["transaction_date"].max()
    fields.total = float(frame["cumulative_paid"][latest].sum())
    _note_unused_recoveries(fields, options)
    return frame


def transactions_of(fields: Fields, options: ClaimOptions) -> pd.DataFrame:
    """One sheet's rows in its own order."""
    frame = fields.frame(**read_claim_columns(fields, options), **_amounts(fields, options))
    if "amount" in frame and "kind" not in frame:
        fields.problem(
            "there is an amount and no kind, so every row is taken as a payment. If that is right, map the column as "
            'paid; if not, name the column of kinds with columns = { kind = "..." }.',
            blocks=False,
        )
    _note_unused_recoveries(fields, options)
    return frame


def _note_unused_recoveries(fields: Fields, options: ClaimOptions) -> None:
    for title in (fields.sheet.header[position] for position in fields.unused):
        if KINDS.get(plain(title)) == "recovery" and "paid" not in options.columns:
            message = f'the column "{title}" is not used. To take it off, set columns = {{ paid = "... - {title}" }}.'
            fields.problem(message, blocks=False)


def _amounts(fields: Fields, options: ClaimOptions) -> dict[str, Floats]:
    mapped = [name for name in _AMOUNTS if options.columns.get(name)]
    if len(mapped) > 1:
        raise InputError(f"columns maps both {mapped[0]} and {mapped[1]}. They are alternatives: keep one.")
    present = [name for name in _AMOUNTS if name in fields]
    chosen = (mapped or present)[0]
    if not mapped and "kind" in fields and {"paid", "amount"} <= set(present):
        raise InputError('it has both paid, and amount with kind. Set one aside, as with columns = { amount = "" }.')
    amounts = {}
    for name in (chosen, "case_reserve", "ceded_paid", "ceded_case_reserve"):
        if name in fields:
            blanks = options.blank_amounts == "no_movement" or name.startswith("ceded")
            amounts[name] = _amount(fields, name, blanks, balance="cumulative" in name or "reserve" in name)
    # nansum copies the column, so it is kept for one that has gaps.
    total = amounts[chosen].sum()
    fields.total = float(np.nansum(amounts[chosen]) if np.isnan(total) else total)
    return amounts


def _amount(fields: Fields, name: str, blanks: bool, balance: bool) -> Floats:
    """A blank movement is 0. A blank balance stays missing until the rows are in order."""
    if not blanks or balance:
        return fields.numbers(name, required=not blanks, notation=_ACCOUNTING)
    return fields.numbers(name, required=False, notation=replace(_ACCOUNTING, blank_is_zero=True))


def _meaning(usual: Mapping[str, str], own: Mapping[str, str]) -> Callable[[str], str]:
    known = {**usual, **{plain(code): meant for code, meant in own.items()}}
    return lambda text: own.get(text) or known.get(plain(text), text)


def _name_strays(fields: Fields, name: str, days: Days) -> None:
    """The usual placeholders are the gate's to find."""
    first, last = (np.datetime64(fields.year - 1970 + years, "Y") for years in (-limits.YEARS_AWAY, limits.YEARS_AWAY))
    first, last = first.astype(days.dtype), last.astype(days.dtype)
    stray = filled(lambda block: (days[block] < first) | (days[block] > last), len(days), bool)
    if stray.any():
        stray &= ~np.isin(days, np.array(["1900-01-01", "9999-12-31"], days.dtype))
        fields.fault(stray, name, f"lies over {limits.YEARS_AWAY} years from the valuation", "Correct the year.", "C13")
