"""The simulated portfolio as an insurer's systems would hand it over at a closing."""

from datetime import date
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from ..actuarial.errors import InputError
from .portfolio import Portfolio, simulate

DEMO_VALUATIONS = (date(2025, 12, 31), date(2026, 3, 31))


def write_demo(folder: Path, transactions: int = 120_000) -> Path:
    """Write the demo's extracts and settings into a new or empty folder, and return the settings file."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} is not an empty folder. Name a new one, such as: closebook demo {folder}-2")
    portfolio = simulate(DEMO_VALUATIONS[-1], transactions=transactions)
    for valuation in DEMO_VALUATIONS:
        write_extracts(portfolio, folder, valuation, branches=True)
    return write_settings(folder)


def write_settings(folder: Path) -> Path:
    settings = folder / "closing.toml"
    settings.write_bytes((files(__package__) / "closing.toml").read_bytes())
    return settings


def write_extracts(portfolio: Portfolio, folder: Path, valuation: date, *, branches: bool = False) -> Path:
    """Write what was known at a quarter end under ``data/<quarter>``, and return that folder."""
    target = folder / "data" / str(pd.Period(valuation, "Q"))
    target.mkdir(parents=True, exist_ok=True)
    end = pd.Timestamp(valuation)
    known = portfolio.transactions[portfolio.transactions["transaction_date"] <= end]
    premiums = portfolio.premiums[portfolio.premiums["end"] <= end]
    _write_claims(known, target / "claims.csv", branches)
    small = {
        "premiums": premiums.drop(columns="end"),
        "ledger": _ledger(known, premiums, valuation),
        "curve": _curve(valuation),
    }
    for name, table in small.items():
        table.to_csv(target / f"{name}.csv", index=False, lineterminator="\n")
    return target


def _write_claims(known: pd.DataFrame, path: Path, branches: bool) -> None:
    numbers = pc.utf8_lpad(pa.array(known["claim"]).cast(pa.string()), 8, "0")
    table = pa.table(
        {
            "claim_id": pc.binary_join_element_wise("C", numbers, ""),
            "segment": pa.array(known["segment"]),
            "accident_date": pa.array(known["accident_date"]).cast(pa.date32()),
            "transaction_date": pa.array(known["transaction_date"]).cast(pa.date32()),
            "paid": pa.array(known["paid"] + 0.0),
            "case_reserve": pa.array(known["case_reserve"]),
            "status": pc.if_else(pa.array(known["closed"]), "closed", "open"),
        }
    )
    if branches:
        # By the claim's number, so that no random draw and no amount depends on it.
        table = table.append_column("branch", pc.if_else(pa.array(known["claim"] % 5 < 2), "North", "South"))
    csv.write_csv(table, path, csv.WriteOptions(quoting_style="none", quoting_header="none"))


def _ledger(known: pd.DataFrame, premiums: pd.DataFrame, valuation: date) -> pd.DataFrame:
    """The quarters of the year to date, and the balances at its end."""
    this_year = known[known["transaction_date"].dt.year == valuation.year]
    quarter = this_year["transaction_date"].dt.to_period("Q").astype(str).rename("period")
    paid = this_year.groupby(["segment", quarter])["paid"].sum().rename("amount").reset_index()
    balances = known.drop_duplicates("claim", keep="last").groupby("segment")["case_reserve"].sum()
    earned = premiums[premiums["end"].dt.year == valuation.year].rename(columns={"premium": "amount"})
    ledger = pd.concat(
        [
            paid.assign(measure="paid"),
            balances.rename("amount")
            .reset_index()
            .assign(measure="case_reserve", period=str(pd.Period(valuation, "Q"))),
            earned.assign(measure="earned_premium"),
        ]
    )
    return ledger[["segment", "period", "measure", "amount"]].round({"amount": 2})


def _curve(valuation: date) -> pd.DataFrame:
    """An illustrative curve that drifts from quarter to quarter; it is no market's."""
    maturities = np.arange(1, 61)
    drift = 0.003 * np.sin(pd.Period(valuation, "Q").ordinal)
    rates = 0.031 - (0.010 - drift) * np.exp(-maturities / 8)
    return pd.DataFrame({"date": valuation, "maturity": maturities, "rate": rates.round(5)})
