"""The balances of a segment that are allocated and posted, read from the tables of a closing."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...actuarial.allocation.cents import to_cents
from ...actuarial.allocation.shares import weigh_positive

Tables = Mapping[str, pd.DataFrame]


def select_rows(tables: Tables, name: str, segment: str) -> pd.DataFrame:
    rows = tables[name]
    return rows[rows["segment"] == segment]


def read_figures(tables: Tables, segment: str) -> pd.DataFrame:
    """By origin. A balance that the closing does not measure has no column."""
    booked = select_rows(tables, "booked", segment).set_index("origin")
    figures = booked[["case_reserve", "reserve"]].copy()

    def add(name: str, rows: pd.DataFrame, column: str) -> None:
        figures[name] = rows.groupby("origin")[column].sum(min_count=1)

    steps = select_rows(tables, "reserve_bridge", segment)
    margin = steps.loc[steps["step"] == "margin", "amount"].sum()
    figures["margin"] = margin * weigh_positive(figures["reserve"].to_numpy())
    provision = select_rows(tables, "claims_provision", segment)
    add("best_estimate", provision[~provision["component"].isin(["ceded", "default_adjustment"])], "discounted")
    for name in ("ceded_case_reserve", "ceded_reserve"):
        add(name, select_rows(tables, "ceded", segment), name)
    liability = select_rows(tables, "ifrs17_origins", segment)
    for basis, prefix in (("gross", ""), ("ceded", "ceded_")):
        for name in ("present_value", "risk_adjustment"):
            add(prefix + name, liability[liability["basis"] == basis], name)
    figures = figures.dropna(axis="columns", how="all").fillna(0.0)
    if "ceded_present_value" in figures:
        allowance = select_rows(tables, "ifrs17", segment)["non_performance"].sum()
        figures["ceded_present_value"] += allowance * weigh_positive(figures["ceded_present_value"].to_numpy())
    return figures


def count_cents(figures: pd.DataFrame) -> dict[str, int]:
    """The segment's balances. Of two parts, the larger takes the rounding, so that their sum is right to the cent."""
    totals = {str(name): float(np.sum(values)) for name, values in figures.items()}
    cents = {name: to_cents(total) for name, total in totals.items()}
    for prefix in ("", "ceded_"):
        value, adjustment, reserve = (prefix + name for name in ("present_value", "risk_adjustment", "reserve"))
        if value in cents and adjustment in cents:
            cents[value] = to_cents(totals[value] + totals[adjustment]) - cents[adjustment]
        if reserve in cents:
            cents[f"{prefix}ibnr"] = cents[reserve] - cents.get(f"{prefix}case_reserve", 0)
    return cents
