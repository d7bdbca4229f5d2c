"""The identities of the journal (R15)."""

from collections.abc import Iterator, Mapping

import pandas as pd

from ...schemas.tables.journal import BALANCE_ROLES
from ..findings import Finding, skipped
from ..scope import Scope
from .allocation import IN_CENTS, ROUNDING
from .identities import Amounts, Identity, amounts, tie

Tables = Mapping[str, pd.DataFrame]

_STORED = {
    "case_reserve": [("booked", "case_reserve", 1)],
    "ibnr": [("booked", "reserve", 1), ("booked", "case_reserve", -1)],
    "margin": [("summary", "margin", 1)],
    "ceded_case_reserve": [("ceded", "ceded_case_reserve", 1)],
    "ceded_ibnr": [("ceded", "ceded_reserve", 1), ("ceded", "ceded_case_reserve", -1)],
    "present_value": [("ifrs17", "present_value", 1)],
    "risk_adjustment": [("ifrs17", "risk_adjustment", 1)],
    "ceded_present_value": [("ifrs17", "ceded_present_value", 1), ("ifrs17", "non_performance", 1)],
    "ceded_risk_adjustment": [("ifrs17", "ceded_risk_adjustment", 1)],
}
"""Each role's balance as a sum of stored columns, with their signs."""


def check_journal(tables: Tables, scope: Scope) -> list[Finding]:
    return tie("R15", _list_identities(tables, scope), ROUNDING) or skipped("R15", None, "There is no journal.")


def _list_identities(tables: Tables, scope: Scope) -> Iterator[Identity]:
    if (options := scope.settings.journal) is None:
        return
    journal = tables["journal"]
    debits, credited = (amounts(journal, side, "basis", "unit", "entry", sign=IN_CENTS) for side in ("debit", "credit"))
    yield Identity("entry, in cents,", debits, [credited])
    transfers = journal[journal["role"] == "transfer"]
    debits, credited = (amounts(transfers, side, "basis", sign=IN_CENTS, whole=True) for side in ("debit", "credit"))
    yield Identity("transfers, in cents,", debits, [credited])
    previous = scope.previous
    if previous and previous.settings.currency.upper() not in ("", scope.settings.currency.upper()):
        previous = None
    for role in (role for basis in options.bases for role in BALANCE_ROLES[basis]):
        own, sign = journal[journal["role"] == role], -1 if role.startswith("ceded_") else 1
        for keys in ((), ("unit",)):
            closings = [tables, *([previous.tables] if previous else [])]
            if keys and any(each["allocated"].empty for each in closings):
                continue
            closing, *opening = (_read_balance(each, role, keys) for each in closings)
            scale = sign * (IN_CENTS if keys else 1)
            posted = [amounts(own, "credit", *keys, sign=scale), amounts(own, "debit", *keys, sign=-scale)]
            yield Identity(f"{role}, in cents," if keys else role, closing, [*opening, *posted])


def _read_balance(tables: Tables, role: str, keys: tuple[str, ...]) -> Amounts:
    """With ``keys``, as allocated and in cents."""
    if keys:
        rows = tables["allocated"]
        rows = rows.fillna({"ibnr": rows["reserve"], "ceded_ibnr": rows["ceded_reserve"]})
        return amounts(rows.dropna(subset=role), role, *keys, sign=IN_CENTS)
    return [
        each
        for table, column, sign in _STORED[role]
        for each in amounts(tables[table].dropna(subset=column), column, sign=sign)
    ]
