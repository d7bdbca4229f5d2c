"""The currency of each segment's business, and its rate."""

from collections.abc import Collection, Mapping

import pandas as pd

from ...actuarial.errors import InputError, listed
from ...schemas.columns import CLAIMS, Layout
from ...schemas.settings.closing import Settings
from ..values.reader import Reader


def exchange_rate(settings: Settings, currency: str) -> float:
    """Units of reporting currency for one of ``currency``."""
    rates = {name.upper(): rate for name, rate in settings.exchange_rates.items()}
    if currency in ("", settings.currency.upper()) or not (settings.currency or currency in rates):
        return 1.0
    if currency not in rates:
        raise InputError(
            f"there is no rate for {currency}. Add exchange_rates = {{ {currency} = ... }}, "
            f"in {settings.currency} for one {currency}."
        )
    return rates[currency]


def business_currencies(reader: Reader, settings: Settings, stated: Mapping[str, Collection[str]]) -> dict[str, str]:
    """A segment's own setting; else the one currency that its data state; else the reporting currency."""
    reporting, found = settings.currency.upper(), {}
    for name, own in stated.items():
        declared = settings.segment(name).currency.upper()
        found[name] = next(iter(own)) if declared == reporting and len(own) == 1 else declared
    every = sorted({*found.values(), *(currency for own in stated.values() for currency in own)})
    if not reporting and len(every) > 1:
        message = f'amounts in {listed(filter(None, every))} need a reporting currency. Set currency = "...".'
        reader.problem("C7", CLAIMS, "the settings", message)
    for currency in every:
        with reader.noting(CLAIMS, "the settings", "C7"):
            exchange_rate(settings, currency)
    return found


def in_own_currency(
    reader: Reader, layout: Layout, rows: pd.DataFrame | None, currencies: Mapping[str, str]
) -> pd.DataFrame | None:
    """A table other than the claims must be in its segment's currency; the column then has no more to say."""
    if rows is None or "currency" not in rows:
        return rows
    own, stated = rows["segment"].astype("str").map(currencies).fillna(""), rows["currency"].astype("str")
    foreign = stated.notna() & (stated != own.where(own != "", stated.groupby(rows["segment"]).transform("first")))
    message = "its currency is not that of its segment's business. Convert it, or set currency under [segments.NAME]."
    reader.rows_problem("C7", layout, rows, foreign.to_numpy(), message)
    return rows.drop(columns="currency")
