"""Segments built claim by claim, for the tests of the split and of its methods."""

import numpy as np
import pandas as pd

from closebook.actuarial.triangles.calendar import Calendar
from closebook.actuarial.triangles.claims import STILL_OPEN, Claims
from closebook.actuarial.triangles.periods import months_of
from closebook.actuarial.triangles.segment import SegmentData
from support.reference import outside_data, table

START = 2023 * 12


def from_movements(frame, calendar, **fields):
    """From rows of claim, origin_month, month and paid, and optionally case_reserve and closed_month."""
    frame = frame[frame["month"] <= calendar.valuation].sort_values(["claim", "month"], kind="stable")
    frame = frame.assign(paid=frame.groupby("claim")["paid"].cumsum()).drop_duplicates(["claim", "month"], keep="last")
    position, ids = pd.factorize(frame["claim"])
    heads = frame.drop_duplicates("claim")
    closed = heads["closed_month"].fillna(STILL_OPEN).to_numpy(np.int64) if "closed_month" in frame else None
    claims = Claims(
        position,
        frame["month"].to_numpy(np.int64),
        frame["paid"].to_numpy(float),
        frame["case_reserve"].to_numpy(float) if "case_reserve" in frame else None,
        np.asarray(ids.astype(str), dtype=object),
        heads["origin_month"].to_numpy(np.int64),
        closed,
    ).cut(calendar.valuation)
    return SegmentData(claims.triangles(calendar), claims=claims, **fields)


def worked_movements():
    """The synthetic ledger of the worked example: eight quarters from 2023."""
    case = "casalnuovo-worked-large-claims"
    frame = table(case, "payments.csv").merge(table(case, "claims.csv"), on=["claim_id", "origin"])
    origin = frame["origin"].map(lambda label: int(label[:4]) * 12 + 3 * int(label[5]) - 3)
    return pd.DataFrame(
        {
            "claim": frame["claim_id"],
            "origin_month": origin,
            "month": origin + 3 * frame["development"],
            "paid": frame["value"],
            "closed_month": origin + 3 * frame["closed_development"],
        }
    )


def quarters(count):
    return Calendar.spanning(START, START + 3 * count - 1, "quarter")


def worked_ledger(**fields):
    return from_movements(worked_movements(), quarters(8), **fields)


def australian():
    frame = pd.read_csv(outside_data("australian-auto-injury-claims") / "ausautoBI8999.csv")
    frame = frame[frame["AccDate"] >= "1993-07"]
    months = {name: months_of(pd.to_datetime(frame[name]).to_numpy()) for name in ("AccDate", "FinDate")}
    rows = {"claim": frame.index, "origin_month": months["AccDate"], "month": months["FinDate"]}
    calendar = Calendar.spanning(1993 * 12 + 6, 1998 * 12 + 11, "quarter")
    return from_movements(pd.DataFrame({**rows, "paid": frame["AggClaim"]}), calendar)


def splice():
    """The simulated SPLICE transactions at quarter 40, and what was paid after it."""
    frame = pd.read_csv(outside_data("splice-complex-transactions") / "incurred_5.csv").sort_values("txn_time")
    claims = pd.read_csv(outside_data("splice-complex-transactions") / "claim_5.csv").set_index("claim_no")
    return pd.DataFrame(
        {
            "claim": frame["claim_no"],
            "origin_month": START + 3 * (frame["claim_no"].map(claims["occurrence_period"]) - 1),
            "month": START + np.ceil(3 * frame["txn_time"]).astype(int) - 1,
            "paid": frame["cumpaid"] - frame.groupby("claim_no")["cumpaid"].shift(fill_value=0.0),
            "case_reserve": frame["OCL"],
        }
    )
