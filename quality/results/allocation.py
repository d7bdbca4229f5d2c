"""The identities of the allocation (R14)."""

from collections.abc import Iterator, Mapping

import pandas as pd

from ..findings import Finding, skipped
from ..scope import Scope
from .identities import Identity, amounts, tie

ROUNDING = 0.021
"""An amount in whole cents that is the difference of two others may lie so far from its exact value."""
IN_CENTS = 100
"""Sums of whole cents are compared in cents, so that ``ROUNDING`` lets none through."""

_SUMS = {
    "reserve": ("case_reserve", "ibnr"),
    "ceded_reserve": ("ceded_case_reserve", "ceded_ibnr"),
    "lic": ("present_value", "risk_adjustment"),
}


def check_allocation(tables: Mapping[str, pd.DataFrame], scope: Scope) -> list[Finding]:
    identities = _list_identities(tables) if scope.settings.allocation else ()
    return tie("R14", identities, ROUNDING) or skipped("R14", None, "There is no allocation.")


def _list_identities(tables: Mapping[str, pd.DataFrame]) -> Iterator[Identity]:
    allocated = tables["allocated"]
    for column in ("case_reserve", "reserve"):
        booked = tables["booked"].dropna(subset=column)
        own = allocated.dropna(subset=column)
        yield Identity(f"allocated {column}", amounts(booked, column, "origin"), [amounts(own, column, "origin")])
    sources = {
        "summary": ("reserve", "margin", "best_estimate", "risk_adjustment", "lic"),
        "ceded": ("ceded_case_reserve", "ceded_reserve"),
    }
    for table, columns in sources.items():
        for column in columns:
            total, parts = (amounts(rows.dropna(subset=column), column) for rows in (tables[table], allocated))
            yield Identity(f"allocated {column}", total, [parts])
    asset = [amounts(allocated, column) for column in ("ceded_present_value", "ceded_risk_adjustment")]
    yield Identity("allocated reinsurance_asset", amounts(tables["ifrs17"], "reinsurance_asset"), asset, optional=True)
    for column, terms in _SUMS.items():
        total, *others = (amounts(allocated, each, "origin", "unit", sign=IN_CENTS) for each in (column, *terms))
        yield Identity(f"{column}, in cents,", total, others, optional=True)
