"""Puts transactions in order by claim and date, and turns their amounts into movements and balances."""

from datetime import date

import numpy as np
import pandas as pd

from ...actuarial.arrays import Floats, Integers, Mask, starts_run
from ...schemas.columns import CLAIMS
from ...schemas.settings.claims import ClaimOptions, ClaimSettings
from ..values.reader import Reader
from .bases import note_belied_bases
from .repeats import note_repeated_files
from .same_day import order_days
from .sorting import by_claim

_DUST = 1e-7
_CENT = 0.01


def in_booking_order(rows: pd.DataFrame, options: ClaimSettings, reader: Reader, valuation: date) -> pd.DataFrame:
    """The claims table of ``Inputs``, from the transactions of one section."""
    rows = by_claim(rows)
    if "claim_id" in rows:
        unnamed = rows["claim_id"].isna().to_numpy()
        reader.rows_problem("C2", CLAIMS, rows, unnamed, "the claim has no identifier. Fill it in.")
    if "transaction_id" in rows:
        rows["transaction_id"] = rows["transaction_id"].str.strip().replace("", None)
    rows = _order_and_examine(rows, options, reader, valuation)
    claim = rows["claim"].to_numpy()
    first = starts_run(claim)
    moves = options.case_reserves == "movement"
    balances = [name for name in ("cumulative_paid", "case_reserve", "ceded_case_reserve") if name in rows]
    for name in balances:
        values = rows[name].to_numpy()
        if moves and name != "cumulative_paid":
            rows[name] = running_total(np.nan_to_num(values), claim)
        elif options.blank_amounts == "no_movement" or name == "ceded_case_reserve":
            rows[name] = carried(values, first)
    if "cumulative_paid" in rows:
        balance = rows["cumulative_paid"].to_numpy()
        rows["paid"] = np.where(first, balance, np.diff(balance, prepend=0.0))
    elif "amount" in rows and "kind" in rows:
        _split_kinds(rows, first, options, reader)
    elif "amount" in rows:
        rows["paid"] = rows["amount"]
    if "kind" in rows and "case_reserve" not in rows:
        reserves = (rows["kind"] == "case_reserve").to_numpy() & (rows["paid"].to_numpy() != 0)
        remedy = "this case reserve stands in the column mapped as paid. Map that column as amount."
        reader.rows_problem("C2", CLAIMS, rows, reserves, remedy)
    return rows.drop(columns=["cumulative_paid", "_clock", "_sequence"], errors="ignore")


def _order_and_examine(rows: pd.DataFrame, options: ClaimSettings, reader: Reader, valuation: date) -> pd.DataFrame:
    """Copies from another file would blur the evidence, so they are set aside, then put after their originals."""
    copies = note_repeated_files(rows, reader)
    own = rows.drop(copies.index).rename_axis("_position").reset_index() if len(copies) else rows
    own = order_days(own, options, reader, valuation)
    note_belied_bases(own, options, reader)
    if copies.empty:
        return own
    places = np.zeros(len(rows), np.int64)
    places[own["_position"]] = 2 * np.arange(len(own))
    places[copies.index] = places[copies] + 1
    return rows.take(np.argsort(places)).reset_index(drop=True)


def running_total(movements: Floats, claim: Integers) -> Floats:
    """Each claim's balance after each of its rows. It is summed apart, so no rounding leaks from another."""
    totals = pd.Series(movements, copy=False).groupby(claim, sort=False).cumsum().to_numpy()
    return np.where(np.abs(totals) < _DUST, 0.0, totals)


def carried(values: Floats, first: Mask) -> Floats:
    """A missing balance repeats the claim's one before, or is 0."""
    source = np.maximum.accumulate(np.where(first | ~np.isnan(values), np.arange(len(values)), 0))
    return np.nan_to_num(values[source])


def _split_kinds(rows: pd.DataFrame, first: Mask, options: ClaimOptions, reader: Reader) -> None:
    """Set paid and the case reserve from amounts by kind."""
    amount = rows["amount"].to_numpy()
    recovery, reserve = ((rows["kind"] == kind).to_numpy() for kind in ("recovery", "case_reserve"))
    positive = options.recovery_sign == "positive" if options.recovery_sign else np.nansum(amount[recovery]) > 0
    rows["paid"] = np.where(reserve, 0.0, np.where(recovery & positive, 0.0 - amount, amount))
    if "case_reserve" in rows or not reserve.any():
        return
    as_balance = carried(np.where(reserve, amount, np.nan), first)
    as_movement = running_total(np.where(reserve, np.nan_to_num(amount), 0.0), rows["claim"].to_numpy())
    basis = options.case_reserves or _evident_basis(amount[reserve], as_balance[reserve], as_movement[reserve])
    if basis is None:
        reader.problem(
            "C2",
            CLAIMS,
            rows["source"].iloc[0],
            "the amounts of kind case reserve may be the balance after each row, or the change in it. "
            'Set case_reserves = "balance" or "movement".',
        )
    rows["case_reserve"] = as_movement if basis == "movement" else as_balance


def _evident_basis(amounts: Floats, as_balance: Floats, as_movement: Floats) -> str | None:
    """A balance is not negative, and nobody books a movement of nothing."""
    if np.allclose(as_balance, as_movement, rtol=0, atol=_CENT):
        return "balance"
    if (amounts < -_CENT).any():
        released = (np.abs(as_movement) <= _CENT) & (amounts < -_CENT)
        return "movement" if released.any() and (as_movement >= -_CENT).all() else None
    return "balance" if ((amounts == 0) & (as_movement > 0)).any() else None
