"""A seeded simulation of claims and premiums. No figure in it describes a real insurer."""

from dataclasses import dataclass, replace
from datetime import date
from itertools import cycle, islice
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..actuarial.arrays import Floats, Integers
from ..actuarial.options import Conventions

_YEAR = 365.25
_GROWTH = 0.03
_INFLATION = 0.025
_NIL_SHARE = 0.06
_ROWS_PER_CLAIM = 4.2


@dataclass(frozen=True)
class Line:
    """How the claims of one line of business arise and settle."""

    name: str
    frequency: float
    """Its number of claims, relative to the other lines."""
    median_cost: float
    large_share: float
    """The share of claims drawn from a Pareto tail that starts at twelve times the median."""
    report_years: float
    settlement_years: float
    payments: float
    """The mean number of payments before the last."""
    recovery_share: float
    loss_ratio: float


LINES = (
    Line("Motor liability", 1.2, 3_800, 0.015, 0.10, 1.5, 2.6, 0.03, 0.74),
    Line("Motor damage", 1.4, 1_500, 0.002, 0.03, 0.25, 1.2, 0.20, 0.66),
    Line("Property", 0.9, 2_900, 0.015, 0.05, 0.55, 1.8, 0.05, 0.58),
    Line("General liability", 0.5, 6_500, 0.025, 0.55, 2.2, 3.2, 0.02, 0.68),
)


@dataclass(frozen=True, eq=False)
class Portfolio:
    transactions: pd.DataFrame
    """Every movement up to settlement, so the true reserve at any date is known."""
    premiums: pd.DataFrame
    """By segment and quarter: earned (``premium``), ``written``, and ``unearned`` at its ``end``."""


def simulate(
    until: date, *, transactions: int = 120_000, segments: int = 4, years: int = 10, seed: int = 0
) -> Portfolio:
    """Accidents from 1 January, ``years`` whole years before ``until``, with about so many transactions."""
    lines = [
        replace(line, name=f"{line.name} {number // len(LINES) + 1}") if segments > len(LINES) else line
        for number, line in enumerate(islice(cycle(LINES), segments))
    ]
    start = date(until.year - years + ((until.month, until.day) == (12, 31)), 1, 1)
    weight = sum(line.frequency for line in lines)
    claims, premiums, numbered = [], [], 0
    for line in lines:
        stream = Conventions(seed=seed).stream("portfolio", line.name)
        count = max(1, round(transactions / _ROWS_PER_CLAIM * line.frequency / weight))
        rows = _transactions(line, count, (until - start).days + 1, stream)
        rows["claim"] += numbered
        numbered += count
        claims.append(rows)
        premiums.append(_premiums(line, count, start, until))
    joined = {name: np.concatenate([rows[name] for rows in claims]) for name in claims[0]}
    sizes = [len(rows["claim"]) for rows in claims]
    first_day = np.datetime64(start, "D")
    frame = pd.DataFrame(
        {
            "claim": joined["claim"],
            "segment": pd.Categorical.from_codes(
                np.repeat(np.arange(segments), sizes), pd.Index([line.name for line in lines])
            ),
            "accident_date": first_day + joined["accident"],
            "transaction_date": first_day + joined["day"],
            "paid": joined["paid"],
            "case_reserve": joined["case_reserve"],
            "closed": joined["closed"],
        }
    )
    return Portfolio(frame.sort_values("transaction_date", kind="stable", ignore_index=True), pd.concat(premiums))


def _transactions(line: Line, count: int, days: int, stream: np.random.Generator) -> dict[str, NDArray[Any]]:
    """A claim opens with a case reserve, is paid in instalments as the estimate sharpens, and may recover."""
    rate = np.log1p(_GROWTH) / _YEAR
    accident = np.sort(np.log1p(stream.random(count) * np.expm1(rate * days)) / rate).astype(np.int64)
    size = _relative_sizes(line, count, stream)
    cost = line.median_cost * size * (1 + _INFLATION) ** (accident / _YEAR)
    nil = stream.random(count) < _NIL_SHARE
    recovers = ~nil & (stream.random(count) < line.recovery_share)
    report = accident + stream.exponential(line.report_years * _YEAR, count).astype(np.int64)
    lifetime = stream.gamma(2.5, line.settlement_years * _YEAR / 2.5, count) * size**0.15
    payments = np.where(nil, 1, 1 + stream.poisson(line.payments, count))

    steps = 1 + payments + recovers
    claim = np.repeat(np.arange(count), steps)
    first = np.cumsum(steps) - steps
    step = np.arange(len(claim)) - first[claim]
    closed = step == steps[claim] - 1
    progress = _running_share(stream.exponential(1.0, len(claim)) * (step > 0), claim, first)
    is_payment = (step > 0) & (step <= payments[claim])
    paid_share = _running_share(stream.gamma(1.5, 1.0, len(claim)) * step * is_payment, claim, first)
    paid_to_date = np.round(cost[claim] * paid_share * ~nil[claim], 2)
    paid = np.where(step > 0, np.diff(paid_to_date, prepend=0.0), 0.0)
    paid = np.where(closed & recovers[claim], -paid_to_date * stream.uniform(0.1, 0.6, len(claim)), paid)
    # Handlers first pull every estimate towards a typical claim, so the large ones emerge late.
    misjudged = (stream.normal(0.0, 0.45, count) - 0.2 * np.log(size))[claim] * (1 - progress)
    case_reserve = cost[claim] * (1 - paid_share) * np.exp(misjudged)
    return {
        "claim": claim,
        "accident": accident[claim],
        # Adding the step keeps the movements of a claim on different days.
        "day": report[claim] + (progress * lifetime[claim]).astype(np.int64) + step,
        "paid": np.round(paid, 2),
        "case_reserve": np.where(closed, 0.0, np.round(np.maximum(case_reserve, 0.02 * line.median_cost), 2)),
        "closed": closed,
    }


def _relative_sizes(line: Line, count: int, stream: np.random.Generator) -> Floats:
    large = 12 * (1 + stream.pareto(2.4, count))
    return np.where(stream.random(count) < line.large_share, large, stream.lognormal(0.0, 0.9, count))


def _running_share(amounts: Floats, claim: Integers, first: Integers) -> Floats:
    """By row: the share of its claim's amounts reached so far. A claim's first row must hold none."""
    running = np.cumsum(amounts)
    running -= running[first][claim]
    return np.asarray(running / np.maximum.reduceat(running, first)[claim], dtype=np.float64)


def _premiums(line: Line, count: int, start: date, until: date) -> pd.DataFrame:
    """Priced on expected claims, not the simulated ones, on annual policies written evenly."""
    quarters = pd.period_range(start, until, freq="Q")
    volume = (1 + _GROWTH) ** ((np.arange(len(quarters) + 1) - 0.5) / 4)
    volume /= volume[1:].sum()
    size = (1 - line.large_share) * np.exp(0.9**2 / 2) + line.large_share * 12 * 2.4 / 1.4
    cost = line.median_cost * size * (1 - _NIL_SHARE) * (1 - 0.35 * line.recovery_share)
    price = cost / line.loss_ratio * (1 + _INFLATION) ** ((np.arange(len(quarters) + 1) - 0.5) / 4)
    earned = np.round(count * volume * price, 2)
    unearned = 2 * earned
    return pd.DataFrame(
        {
            "segment": line.name,
            "period": quarters.astype(str),
            "premium": earned[1:],
            "written": np.round(earned[1:] + np.diff(unearned), 2),
            "unearned": unearned[1:],
            "end": quarters.end_time.normalize(),
        }
    )
