"""Turns loss runs, which give each claim's totals at each evaluation date, into the movements between those dates."""

from datetime import date

import numpy as np
import pandas as pd

from ...actuarial.arrays import Integers, Mask, starts_run
from ...schemas.columns import CLAIMS
from ...schemas.geometry import ORIGIN_DATE
from ...schemas.settings.claims import ClaimOptions
from ..allocation.columns import list_unit_columns
from ..values.reader import Reader
from .bases import note_belied_bases
from .booking_order import carried
from .sorting import by_claim

_BALANCES = ("case_reserve", "ceded_case_reserve")
_TOTALS = {"cumulative_paid": "paid", "_ceded_to_date": "ceded_paid"}
"""Each total to date, and the name of its movement."""
_CORRECTED = ("segment", *ORIGIN_DATE.values())
_DUST = 1e-7
_MATERIAL = 0.005
_MANY_CLAIMS = 5
_MANY_SHARE = 0.1


def convert_loss_runs(rows: pd.DataFrame, options: ClaimOptions, reader: Reader, valuation: date) -> pd.DataFrame:
    """The claims table of ``Inputs``: a row for each claim at its first date, and at each later one that moves it."""
    rows = _split_claims(by_claim(rows))
    unnamed = rows["claim_id"].isna().to_numpy()
    reader.rows_problem("C2", CLAIMS, rows, unnamed, "the claim has no identifier. Fill it in.")
    rows["_part"] = rows.groupby(["claim", "_claimant"]).ngroup() if "_claimant" in rows else rows["claim"]
    rows = _sort(rows, "_part")
    _note_repeats(rows, reader)
    for name in (name for name in (*_TOTALS, *_BALANCES, "_incurred") if name in rows):
        if options.blank_amounts == "no_movement" or "ceded" in name:
            rows[name] = carried(rows[name].to_numpy(), starts_run(rows["_part"].to_numpy()))
    rows = _combine(_derive_reserves(rows, reader), "_part")
    note_belied_bases(rows.assign(claim=rows["_part"]), options, reader)
    rows = _release_vanished(rows, reader, valuation)
    first = starts_run(rows["_part"].to_numpy())
    for total, movement in _TOTALS.items():
        if total in rows:
            values = rows.pop(total).to_numpy()
            rows[movement] = np.where(first, values, np.diff(values, prepend=0.0))
    rows = _sort(rows, "claim")
    _note_mixed_accidents(rows, reader)
    rows = _apply_corrections(_combine(rows, "claim"), reader, valuation)
    return rows[_find_moves(rows)].drop(columns=["_part", "_claimant"], errors="ignore").reset_index(drop=True)


def _sort(rows: pd.DataFrame, key: str) -> pd.DataFrame:
    return rows.sort_values([key, "transaction_date"], kind="stable", ignore_index=True)


def _mark_starts(rows: pd.DataFrame, key: str) -> Mask:
    return starts_run(rows[key].to_numpy()) | starts_run(rows["transaction_date"].to_numpy())


def _split_claims(rows: pd.DataFrame) -> pd.DataFrame:
    """A claim that is in two segments or currencies at one date is a claim in each."""
    for name in ("segment", "currency"):
        if name in rows and (mixed := starts_run(rows[name].cat.codes.to_numpy()) & ~_mark_starts(rows, "claim")).any():
            split = rows["claim"].isin(rows["claim"][mixed])
            ids = rows["claim_id"].mask(split, rows["claim_id"] + " / " + rows[name].astype("str"))
            rows = by_claim(rows.assign(claim_id=ids.fillna("")))
    return rows


def _note_repeats(rows: pd.DataFrame, reader: Reader) -> None:
    again = np.flatnonzero(~_mark_starts(rows, "_part"))
    repeated = rows.iloc[again].assign(other=rows["source"].array.take(again - 1))
    for (source, other), own in repeated.groupby(["source", "other"]):
        message = f"its claim is in {other} too, at the same date, and would count twice. Keep one run for each date."
        if source == other:
            message = (
                "its claim is on another row at the same date, and the two would be added up. Remove a copy, or name "
                'the column that tells them apart with columns = { claimant = "..." }.'
            )
        paid = own["cumulative_paid"].to_numpy()
        reader.rows_problem("C28", CLAIMS, own, np.ones(len(own), bool), message, amounts=paid)


def _derive_reserves(rows: pd.DataFrame, reader: Reader) -> pd.DataFrame:
    if "_incurred" not in rows:
        return rows
    incurred = rows.pop("_incurred").to_numpy()
    left = np.round(incurred - rows["cumulative_paid"].to_numpy(), 7) + 0.0
    if "case_reserve" not in rows:
        return rows.assign(case_reserve=left)
    gaps = np.nan_to_num(left - rows["case_reserve"].to_numpy())
    message = (
        "incurred is not paid plus the case reserve. Map each with all its parts, as in paid = "
        '"Indemnity + Expenses - Recoveries", or set one aside with incurred = "".'
    )
    material = bool(np.abs(gaps).sum() > _MATERIAL * np.nansum(np.abs(incurred)))
    reader.rows_problem("C27", CLAIMS, rows, np.abs(gaps) > 1, message, amounts=gaps, blocks=material)
    return rows


def _combine(rows: pd.DataFrame, key: str) -> pd.DataFrame:
    """One row for each key and date. It is reported with its first part, and closed once all of them are."""
    starts = np.flatnonzero(_mark_starts(rows, key))
    if len(starts) == len(rows):
        return rows
    combined = rows.take(starts).reset_index(drop=True)
    for name in rows.columns.intersection([*_TOTALS, *_TOTALS.values(), *_BALANCES]):
        combined[name] = np.add.reduceat(rows[name].to_numpy(), starts)
    for name in rows.columns.intersection(["accident_date", "report_date", "closing_date"]):
        combined[name] = (np.maximum if name == "closing_date" else np.fmin).reduceat(rows[name].to_numpy(), starts)
    if "status" in rows:
        status = rows["status"]
        urgency = np.select([status.isna(), status == "closed", status == "open", status == "reopened"], range(4), 4)
        urgent = np.maximum.reduceat(urgency * len(rows) + np.arange(len(rows)), starts) % len(rows)
        combined["status"] = status.array.take(urgent)
    return combined


def _release_vanished(rows: pd.DataFrame, reader: Reader, valuation: date) -> pd.DataFrame:
    """A claim that is missing from its segment's next run keeps what it has paid, and loses its case reserve."""
    runs = rows[["segment", "transaction_date"]].drop_duplicates().dropna().sort_values("transaction_date")
    runs["due"] = runs.groupby("segment")["transaction_date"].shift(-1)
    due = rows[["segment", "transaction_date"]].merge(runs, how="left")["due"].to_numpy()
    booked, last = rows["transaction_date"].to_numpy(), np.roll(starts_run(rows["_part"].to_numpy()), -1)
    gone = (due <= np.datetime64(valuation)) & (last | (np.roll(booked, -1) > due))
    if not gone.any():
        return rows
    _note_vanished(rows, gone, due, reader)
    _note_renumbered(rows, gone, due, reader)
    released = rows[gone].assign(transaction_date=due[gone], **{name: 0.0 for name in _BALANCES if name in rows})
    if "status" in rows:
        names = rows["status"].cat.categories.union(pd.Index(["closed"], dtype="str"))
        rows["status"] = rows["status"].cat.set_categories(names)
        released["status"] = pd.Categorical(["closed"] * len(released), names)
    if "closing_date" in rows:
        released["closing_date"] = released["closing_date"].fillna(released["transaction_date"])
    return _sort(pd.concat([rows, released]), "_part")


def _note_vanished(rows: pd.DataFrame, gone: Mask, due: np.typing.NDArray[np.datetime64], reader: Reader) -> None:
    """Many open claims that go at once mean a run that is cut short, renumbered, or of open claims alone."""
    held = np.nan_to_num(rows["case_reserve"].to_numpy()) if "case_reserve" in rows else np.zeros(len(rows))
    is_open = held != 0 if "case_reserve" in rows else np.ones(len(rows), bool)
    counts = pd.Series(gone[is_open]).groupby([rows["segment"].array[is_open], due[is_open]])
    many = np.zeros(len(rows), bool)
    many[is_open] = (counts.transform("sum") >= _MANY_CLAIMS) & (counts.transform("mean") > _MANY_SHARE)
    for wrong, blocks in ((gone & many, True), (gone & ~many, False)):
        message = (
            f"its claim is missing from the next run. In all, {np.count_nonzero(wrong):,} such claims keep what they "
            f"had paid, and {held[wrong].sum():,.2f} of case reserves is released. "
        )
        message += (
            "So many open claims at once suggest a run that is cut short, renumbered, or of open claims alone: export "
            "every claim at every date."
            if blocks
            else "Confirm that they were closed or withdrawn."
        )
        reader.rows_problem("C31", CLAIMS, rows, wrong, message, amounts=held, blocks=blocks)


def _note_renumbered(rows: pd.DataFrame, gone: Mask, due: np.typing.NDArray[np.datetime64], reader: Reader) -> None:
    """A claim that goes on under another id would have its payments counted under both."""
    keys, paid = ["segment", "accident_date", "transaction_date"], rows["cumulative_paid"].to_numpy()
    new = rows[starts_run(rows["_part"].to_numpy())].groupby(keys, as_index=False)["cumulative_paid"].max()
    successors = rows[keys].assign(transaction_date=due)[gone].merge(new, how="left")["cumulative_paid"].to_numpy()
    renumbered = gone & (paid > 0)
    renumbered[gone] &= successors >= paid[gone]
    message = (
        "its claim is missing from the next run, where a new claim of the same accident date has paid as much or "
        "more. If they are one, its payments count twice: give it one id in all the runs."
    )
    reader.rows_problem("C31", CLAIMS, rows, renumbered, message, amounts=paid)


def _note_mixed_accidents(rows: pd.DataFrame, reader: Reader) -> None:
    accidents = rows["accident_date"].to_numpy()
    mixed = starts_run(accidents) & ~_mark_starts(rows, "claim") & ~np.isnat(accidents)
    # The row that releases a vanished claimant still has the date of the run before.
    listed = ~rows[["source", "row"]].duplicated().to_numpy() if mixed.any() else mixed
    message = "its claim has another accident date in the same run. Correct one, or give each claim an id of its own."
    reader.rows_problem("C12", CLAIMS, rows, mixed & listed & np.roll(listed, 1), message)


def _apply_corrections(rows: pd.DataFrame, reader: Reader, valuation: date) -> pd.DataFrame:
    """A claim's whole history takes the dates and segment of its last run up to the valuation."""
    claim, booked = rows["claim"].to_numpy(), rows["transaction_date"].to_numpy()
    first, known = starts_run(claim), booked <= np.datetime64(valuation)
    latest: Integers = np.maximum.reduceat(np.where(known | first, np.arange(len(rows)), 0), np.flatnonzero(first))[
        claim
    ]
    mistaken = rows["accident_date"].to_numpy() != rows["accident_date"].to_numpy()[latest]
    for name in rows.columns.intersection([*_CORRECTED, "policy_end", "event"]):
        if name in ("segment", "accident_date"):
            values = rows[name].cat.codes.to_numpy() if name == "segment" else rows[name].to_numpy()
            changed = starts_run(values) & ~first & known & rows[name].notna().to_numpy()
            message = f"its claim had another {name} in the run before. Its whole history takes the latest one."
            reader.rows_problem("C31", CLAIMS, rows, changed, message, blocks=False)
        rows[name] = rows[name].array.take(latest)
    rows["segment"] = rows["segment"].cat.remove_unused_categories()
    accidents = rows["accident_date"].to_numpy()
    rows["transaction_date"] = np.where(mistaken & (booked < accidents), accidents, booked)
    return rows


def _find_moves(rows: pd.DataFrame) -> Mask:
    moves = starts_run(rows["claim"].to_numpy())
    for name in rows.columns.intersection(list(_TOTALS.values())):
        moves |= ~(np.abs(rows[name].to_numpy()) < _DUST)
    for name in rows.columns.intersection([*_BALANCES, "status", "closing_date", "currency", *list_unit_columns(rows)]):
        moves |= starts_run(rows[name].factorize()[0])
    return moves
