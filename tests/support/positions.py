"""Positions from plain arrays, and those of the case ifrs17-roll-forward."""

from datetime import date
from functools import cache

import numpy as np

from closebook.actuarial.curves.curve import Curve
from closebook.actuarial.ifrs17.current_curve import with_premium
from closebook.actuarial.movement.origins import origins_of
from closebook.actuarial.movement.position import Position
from closebook.actuarial.provisions.flows import Loads
from closebook.actuarial.triangles.periods import month_of
from support.reference import table

CASE = "ifrs17-roll-forward"


def month(day):
    return month_of(date.fromisoformat(day))


def position(day, flows, curve, paid=None, months=12, timing="mid", **fields):
    """``flows`` holds a list of quarterly amounts for each origin."""
    size = max(map(len, flows.values()))
    amounts = np.array([np.pad(np.array(row, dtype=float), (0, size - len(row))) for row in flows.values()])
    paid = np.zeros(len(flows)) if paid is None else np.array(paid, dtype=float)
    curve = Curve.flat(curve) if isinstance(curve, float) else curve
    origins = origins_of(list(flows), months)
    return Position(month(day), origins, amounts, paid, curve, Loads(timing=timing).times, **fields)


@cache
def case_curves(premium_bp=30):
    return {
        month(day): with_premium(Curve(rows["maturity"].to_numpy(float), rows["rate"].to_numpy()), premium_bp / 1e4)
        for day, rows in table(CASE, "curves.csv").groupby("date")
    }


@cache
def case_balances(day):
    balances = table(CASE, "balances.csv")
    return balances[balances["closing"] == day]


@cache
def case_position(day, premium_bp=30, basis="booked"):
    flows, balances = table(CASE, "flows.csv"), case_balances(day)
    flows = flows[(flows["closing"] == day) & (flows["basis"] == basis)]
    rows = {str(origin): list(flows.loc[flows["origin"] == origin, "amount"]) for origin in balances["origin"]}
    return position(day, rows, case_curves(premium_bp)[month(day)], balances["cumulative_paid"])
