"""Segments built claim by claim, for the tests of the split and of its methods."""

import numpy as np
import pandas as pd

from closebook.actuarial.large_claims.options import LargeClaimOptions
from closebook.actuarial.large_claims.split import split
from closebook.actuarial.options import parse_options
from closebook.actuarial.registry import get_method, run_method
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
    """The movements of the simulated SPLICE claims, up to their settlement."""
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


def histories(*claims, periods=4, **fields):
    """Claims of the first quarter from their cumulative paid, or from pairs of that and the case reserve."""
    rows = []
    for name, history in enumerate(claims):
        balances = np.array(history, dtype=float).reshape(len(history), -1)
        for development, paid in enumerate(np.diff(balances[:, 0], prepend=0.0)):
            row = {"claim": name, "origin_month": START, "month": START + 3 * development, "paid": paid}
            rows.append(row | ({"case_reserve": balances[development, 1]} if balances.shape[1] == 2 else {}))
    return from_movements(pd.DataFrame(rows), quarters(periods), **fields)


def settled(amounts, **fields):
    """Claims paid in one go and spread over four quarters, a fifth of them a quarter late."""
    number = np.arange(len(amounts))
    origin = START + 3 * (number % 4)
    late = 3 * ((number % 5 == 0) & (number % 4 < 3))
    rows = {"claim": number, "origin_month": origin, "month": origin + late, "paid": np.asarray(amounts, dtype=float)}
    return from_movements(pd.DataFrame(rows), quarters(4), **fields)


def simulated_movements(seed, claims=8000, *, slowness=0.3, caution=-0.25, noise=0.5, inflation=0.0, periods=40):
    """Simulated claims up to their settlement, with case reserves and no closing dates.

    A claim's lifetime grows as its size to the power ``slowness``. Its first estimate is out by its size to the
    power ``caution``, and by log-normal ``noise``; the error fades as the claim nears settlement.
    """
    stream = np.random.default_rng(seed)
    count, steps = stream.poisson(claims), 5
    accident, size = stream.uniform(0, periods, count), stream.lognormal(0.0, 1.3, count)
    cost = 10_000 * size * (1 + inflation) ** (accident / 4)
    report, lifetime = accident + stream.exponential(1.0, count), stream.gamma(3, 2, count) * size**slowness
    progress = np.c_[np.zeros(count), np.sort(stream.random((count, steps - 2))), np.ones(count)]
    shares = stream.gamma(1.5, 1.0, (count, steps)) * np.arange(steps)
    shares /= shares.sum(axis=1, keepdims=True)
    error = (stream.normal(0.0, noise, count) + caution * np.log(size))[:, None] * (1 - progress)
    case_reserve = cost[:, None] * (1 - shares.cumsum(axis=1)) * np.exp(error) * (progress < 1)
    return pd.DataFrame(
        {
            "claim": np.repeat(np.arange(count), steps),
            "origin_month": np.repeat(START + (3 * accident).astype(int), steps),
            "month": START + (3 * (report[:, None] + progress * lifetime[:, None])).astype(int).ravel(),
            "paid": (cost[:, None] * shares).ravel(),
            "case_reserve": case_reserve.ravel(),
        }
    )


def early_payers(seed, claims=4000, periods=40):
    """Simulated claims that pay most of their cost early and, if large, stay open for years. No case reserves."""
    stream = np.random.default_rng(seed)
    count, steps = stream.poisson(claims), 6
    accident, size = stream.uniform(0, periods, count), stream.lognormal(0.0, 1.6, count)
    report, lifetime = accident + stream.exponential(0.5, count), stream.gamma(2, 2, count) * size**0.5
    progress = np.c_[np.zeros(count), np.sort(stream.random((count, steps - 2)) ** 3), np.ones(count)]
    shares = stream.gamma(0.7, 1.0, (count, steps)) * 0.55 ** np.arange(steps)
    months = START + (3 * (report[:, None] + progress * lifetime[:, None])).astype(int)
    return pd.DataFrame(
        {
            "claim": np.repeat(np.arange(count), steps),
            "origin_month": np.repeat(START + (3 * accident).astype(int), steps),
            "month": months.ravel(),
            "paid": (10_000 * size[:, None] * shares / shares.sum(axis=1, keepdims=True)).ravel(),
            "closed_month": np.repeat(months[:, -1], steps),
        }
    )


def paid_later(movements, valuation, deductible=0.0):
    """The true reserve of the part of each claim above ``deductible``."""
    final = movements.groupby("claim")["paid"].sum()
    paid = (movements["paid"] * (movements["month"] <= valuation)).groupby(movements["claim"]).sum()
    return float((final.clip(lower=deductible) - paid.clip(lower=deductible)).sum())


def run(name, data, **options):
    return run_method(name, data, parse_options(get_method(name).options, options))


def large_reserve(data, rule=None, **options):
    """Frequency and severity on the large layer; by default above 2,500, with the exact mean alone."""
    large = split(data, LargeClaimOptions(**{"threshold": 2500.0, **(rule or {})})).large
    return run("frequency_severity", large, **{"simulations": 0, "gof_simulations": 99, **options})


def codes(result):
    return {note.code for note in result.notes}
