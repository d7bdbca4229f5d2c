"""From changes of balances to debits and credits."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from ...schemas.tables.journal import BALANCE_ROLES, ENTRIES, ROLES


class Posting(NamedTuple):
    """A rise of the balance ``role``, in cents, and the role that bears it."""

    basis: str
    segment: str
    unit: str
    entry: str
    role: str
    cents: int
    against: str


def find_counter_role(basis: str, role: str, goes_to: str = "service") -> str:
    """IFRS 17 shows reinsurance held apart from the contracts issued (paragraph 82)."""
    if basis == "local":
        return "claims_expense"
    return f"ceded_{goes_to}" if role.startswith("ceded_") and goes_to != "exchange" else goes_to


def balance_postings(postings: Iterable[Posting], accounts: Mapping[str, str]) -> Iterator[dict[str, object]]:
    """One line for each entry and role, net; one that is nil is left out."""
    credited = Counter[tuple[str, str, str, str, str]]()
    for each in postings:
        credit = -each.cents if each.role.startswith("ceded_") else each.cents
        credited[each.basis, each.segment, each.unit, each.entry, each.role] += credit
        credited[each.basis, each.segment, each.unit, each.entry, each.against] -= credit
    bases = list(BALANCE_ROLES)
    for key in sorted(
        credited, key=lambda key: (bases.index(key[0]), key[1:3], ENTRIES.index(key[3]), ROLES.index(key[4]))
    ):
        if cents := credited[key]:
            line = dict(zip(("basis", "segment", "unit", "entry", "role"), key, strict=True))
            amounts = {"debit": max(-cents, 0) / 100, "credit": max(cents, 0) / 100}
            yield {**line, "account": accounts.get(line["role"], line["role"]), **amounts}
