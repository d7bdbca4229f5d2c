"""Puts transactions in order by claim and date, and turns their amounts into movements and balances."""

import numpy as np
import pandas as pd

from ...actuarial.arrays import Floats, Integers, Mask, starts_run
from ...schemas.columns import CLAIMS
from ...schemas.settings.inputs import ClaimOptions
from ..values.reader import Reader
from .sorting import by_claim

_DUST = 1e-7
_CENT = 0.01
_SAMPLE = 50_000
"""The rows on which a column's basis is judged. They are in order by claim, so they hold whole histories."""
_ENOUGH_FALLS = 10
_ENOUGH_STEPS = 100


def in_booking_order(rows: pd.DataFrame, options: ClaimOptions, reader: Reader) -> pd.DataFrame:
    """The claims table of ``Inputs``, from the transactions of one section."""
    rows = by_claim(rows)
    if "claim_id" in rows:
        unnamed = rows["claim_id"].isna().to_numpy()
        reader.rows_problem("C2", CLAIMS, rows, unnamed, "the claim has no identifier. Fill it in.")
    if "transaction_id" in rows:
        rows["transaction_id"] = rows["transaction_id"].str.strip().replace("", None)
    claim = rows["claim"].to_numpy()
    first = starts_run(claim)
    moves = options.case_reserves == "movement"
    _note_belied_bases(rows.iloc[:_SAMPLE], first[:_SAMPLE], options, reader)
    balances = [name for name in ("cumulative_paid", "case_reserve", "ceded_case_reserve") if name in rows]
    for name in balances:
        values = rows[name].to_numpy()
        if moves and name != "cumulative_paid":
            rows[name] = running_total(np.nan_to_num(values), claim)
        elif options.blank_amounts == "no_movement" or name == "ceded_case_reserve":
            rows[name] = carried(values, first)
    ordered = [name for name in balances if not moves or name == "cumulative_paid"]
    if "cumulative_paid" in rows:
        balance = rows["cumulative_paid"].to_numpy()
        rows["paid"] = np.where(first, balance, np.diff(balance, prepend=0.0))
    elif "amount" in rows and "kind" in rows:
        ordered += _split_kinds(rows, first, options, reader)
    elif "amount" in rows:
        rows["paid"] = rows["amount"]
    if "kind" in rows and "case_reserve" not in rows:
        reserves = (rows["kind"] == "case_reserve").to_numpy() & (rows["paid"].to_numpy() != 0)
        remedy = "this case reserve stands in the column mapped as paid. Map that column as amount."
        reader.rows_problem("C2", CLAIMS, rows, reserves, remedy)
    _note_doubtful_balances(rows, ordered, options, reader)
    return rows.drop(columns=["cumulative_paid", "_clock", "_sequence"], errors="ignore")


def running_total(movements: Floats, claim: Integers) -> Floats:
    """Each claim's balance after each of its rows. It is summed apart, so no rounding leaks from another."""
    totals = pd.Series(movements, copy=False).groupby(claim, sort=False).cumsum().to_numpy()
    return np.where(np.abs(totals) < _DUST, 0.0, totals)


def carried(values: Floats, first: Mask) -> Floats:
    """A missing balance repeats the claim's one before, or is 0."""
    source = np.maximum.accumulate(np.where(first | ~np.isnan(values), np.arange(len(values)), 0))
    return np.nan_to_num(values[source])


def _split_kinds(rows: pd.DataFrame, first: Mask, options: ClaimOptions, reader: Reader) -> list[str]:
    """Set paid and the case reserve from amounts by kind. Returns the balances that hang on the order."""
    amount = rows["amount"].to_numpy()
    recovery, reserve = ((rows["kind"] == kind).to_numpy() for kind in ("recovery", "case_reserve"))
    positive = options.recovery_sign == "positive" if options.recovery_sign else np.nansum(amount[recovery]) > 0
    rows["paid"] = np.where(reserve, 0.0, np.where(recovery & positive, 0.0 - amount, amount))
    if "case_reserve" in rows or not reserve.any():
        return []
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
    return [] if basis == "movement" else ["case_reserve"]


def _evident_basis(amounts: Floats, as_balance: Floats, as_movement: Floats) -> str | None:
    """A balance is not negative, and nobody books a movement of nothing."""
    if np.allclose(as_balance, as_movement, rtol=0, atol=_CENT):
        return "balance"
    if (amounts < -_CENT).any():
        released = (np.abs(as_movement) <= _CENT) & (amounts < -_CENT)
        return "movement" if released.any() and (as_movement >= -_CENT).all() else None
    return "balance" if ((amounts == 0) & (as_movement > 0)).any() else None


def _note_belied_bases(rows: pd.DataFrame, first: Mask, options: ClaimOptions, reader: Reader) -> None:
    """Movements that are read as balances, or balances as movements, give a plausible and wrong reserve."""

    def note(message: str, blocks: bool) -> None:
        reader.problem("C2", CLAIMS, rows["source"].iloc[0], message, blocks=blocks)

    later = np.flatnonzero(~first)
    if "case_reserve" in rows:
        values = rows["case_reserve"].to_numpy()
        negative, filled = int(np.count_nonzero(values < -_CENT)), int(np.count_nonzero(np.abs(values) > _CENT))
        if options.case_reserves is None and negative >= max(_ENOUGH_FALLS, filled / 5):
            note(
                f"{negative / filled:.0%} of the case reserves are negative, which a balance should not be. "
                'If they are changes, set case_reserves = "movement"; if they are balances, case_reserves = "balance", '
                "with a minus before the column's name if they are written as credits.",
                blocks=True,
            )
        elif options.case_reserves == "movement" and not negative and min(filled, len(later)) >= _ENOUGH_STEPS:
            note(
                "the case reserves are added up as changes, yet none is ever released. If each is the reserve left "
                'after its row, set case_reserves = "balance".',
                blocks=False,
            )
    if "paid" in rows and "kind" not in rows:
        paid = rows["paid"].to_numpy()
        later = later[paid[later - 1] > 0]
        steps = paid[later] - paid[later - 1]
        rises, falls = int(np.count_nonzero(steps > _CENT)), int(np.count_nonzero(steps < -_CENT))
        if rises >= max(_ENOUGH_STEPS, 10 * falls):
            note(
                f"paid is added up as payments, yet it rises in {rises / (rises + falls):.0%} of its changes from a "
                "claim's row to the next. If it is the claim's total to date, map that column as cumulative_paid.",
                blocks=False,
            )


def _note_doubtful_balances(rows: pd.DataFrame, balances: list[str], options: ClaimOptions, reader: Reader) -> None:
    if not balances:
        return
    if "claim_id" not in rows:
        if "claim_id" not in options.columns:
            message = (
                f"there is no claim_id, so each row is a claim and every {balances[0]} is added up. If a claim has "
                'several rows, name its column with columns = { claim_id = "..." }; if not, set claim_id = "".'
            )
            reader.problem("C2", CLAIMS, rows["source"].iloc[0], message, blocks=False)
        return
    tied = np.flatnonzero(~(starts_run(rows["transaction_date"].to_numpy()) | starts_run(rows["claim"].to_numpy())))
    for name in ("_clock", "_sequence"):
        if name in rows:
            values = rows[name].to_numpy()
            tied = tied[~(np.abs(values[tied] - values[tied - 1]) > 0)]
    if "amount" in rows and "kind" in rows:
        tied = tied[_after_a_reserve(rows, tied)]
    doubtful = np.zeros(len(rows), bool)
    for name in balances:
        values = rows[name].to_numpy()
        doubtful[tied] |= np.abs(values[tied] - values[tied - 1]) > 0
    message = (
        "a claim has two balances on one day, and the file's order decides which is the last. "
        "Add a sequence column or the time of day to settle it."
    )
    reader.rows_problem("C2", CLAIMS, rows, doubtful, message, blocks=False)


def _after_a_reserve(rows: pd.DataFrame, tied: Integers) -> Mask:
    """Among rows tied with the one above: those with a case reserve earlier in the tie. A payment sets none."""
    reserves = np.cumsum((rows["kind"] == "case_reserve").to_numpy())
    starts = np.maximum.accumulate(np.where(np.diff(tied, prepend=-2) > 1, tied - 1, 0))
    return np.asarray(reserves[tied - 1] > np.r_[0, reserves][starts])
