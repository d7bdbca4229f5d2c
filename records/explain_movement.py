"""The opening lines of ``explain``: a figure in a few sentences, and why it moved."""

from collections.abc import Callable, Iterator
from typing import Any

import pandas as pd

from ..actuarial.errors import listed
from ..schemas.tables.movement import SINCE

Line = dict[str, Any]
ReadRows = Callable[..., pd.DataFrame]
"""From a table's name, and values of its columns, to the rows that are being explained."""

_MOST_CLAIMS = 5


def summarise(rows: ReadRows) -> Iterator[Line]:
    booked, weights = rows("booked"), rows("weights").query("weight > 0")
    ultimate, paid, reserve = (booked[name].sum() for name in ("ultimate", "paid", "reserve"))
    grounds = [name.replace("_", " ") for name in weights["method"].unique()]
    grounds += ["an amount entered by hand"] * bool(booked["entered"].fillna(False).any())
    grounds += ["named claims or events"] * bool(rows("named_claims")["ultimate"].any())
    grounds += ["adjustments"] * bool(rows("adjustments")["amount"].any())
    remark = f"An ultimate of {ultimate:,.0f} less {paid:,.0f} paid. It rests on: {listed(grounds) or 'case reserves'}."
    yield {"step": "summary", "item": "booked reserve", "value": reserve, "remark": remark}

    if not (moved := rows("change_by_origin", view="undiscounted")).empty:
        opening, paid, development = (moved[name].sum() for name in ("opening", "paid", "prior_year_development"))
        remark = f"From {opening:,.0f} at the previous closing. {paid:,.0f} was paid since."
        if round(development):
            side = "adverse" if development > 0 else "favourable"
            remark += f" Prior-year development is {side} by {abs(development):,.0f}."
        yield {"step": "summary", "item": "movement", "value": moved["closing"].sum() - opening, "remark": remark}

    judged = rows("judgements")
    if not (judged := judged[judged["effect"].abs() > 0]).empty:
        largest = max(judged.to_dict("records"), key=lambda row: abs(row["effect"]))
        remark = f"Its effect on the segment's reserve. The choice: {largest['choice']}."
        yield {"step": "summary", "item": "largest judgement", "value": largest["effect"], "remark": remark}


def trace_experience(rows: ReadRows) -> Iterator[Line]:
    """The year to date is left out where it is the same as the movement since the previous closing."""
    told: list[list[Line]] = []
    for since in SINCE:
        lines = list(_compare(rows("change_of_ultimates", since=since), rows("actual_vs_expected", since=since)))
        if lines not in told:
            told.append(lines)
            yield from ({**line, "item": f"{line['item']} {SINCE[since]}"} for line in lines)
    claims = rows("claim_movements").dropna(subset="claim")
    largest = claims[["paid", "incurred"]].abs().max(axis=1).nlargest(_MOST_CLAIMS).index
    for row in claims.loc[largest].to_dict("records"):
        incurred = "" if pd.isna(row["incurred"]) else f"; incurred {row['incurred']:+,.0f}"
        remark = f"paid since the previous closing; {row['cause']}{incurred}"
        yield {"step": "claim", "origin": row["origin"], "item": row["claim"], "value": row["paid"], "remark": remark}


def _compare(ultimates: pd.DataFrame, measures: pd.DataFrame) -> Iterator[Line]:
    if not ultimates.empty:
        remark = f"from {ultimates['previous'].sum():,.0f}" + ", new claims included" * (not ultimates["ended"].all())
        yield {"step": "movement", "item": "ultimate", "value": ultimates["change"].sum(), "remark": remark}
    compared = measures[measures["ended"].astype(bool)].dropna(subset=["expected", "actual"])
    for measure, own in compared.groupby("measure", sort=False):
        remark = f"{own['expected'].sum():,.0f} expected, on the origins that had ended"
        yield {"step": "movement", "item": measure, "value": own["actual"].sum(), "remark": remark}
