"""The entries that take the ledger from the previous closing's stored balances to today's."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from ...actuarial.allocation.cents import round_to_total
from ...actuarial.allocation.shares import weigh_positive
from ...actuarial.errors import InputError, listed
from ...actuarial.notes import Note, info, warning
from ...schemas.manifest import Closing
from ...schemas.tables.journal import BALANCE_ROLES, JOURNAL
from ..allocation.figures import Tables, select_rows
from ..context import Context, Outcome, note_rows
from ..movement.stored import former_names, vanished
from .balances import read_balances
from .ifrs17 import split_movement
from .postings import Posting, balance_postings, find_counter_role

STAGE = "journal"


def write_journal(context: Context, tables: Tables) -> Outcome[None]:
    options, previous = context.settings.journal, context.previous
    assert options is not None
    notes = []
    if previous and previous.settings.currency.upper() not in ("", context.settings.currency.upper()):
        message = (
            f"The reporting currency has changed since {previous.manifest.id}, so the journal gives opening balances. "
            "Reverse the earlier ones in the ledger."
        )
        previous, notes = None, [warning("journal_restarted", message)]
    segments = list(tables["segments"]["segment"])
    postings: list[Posting] = []
    rows = [note_rows(STAGE, None, notes)]
    for name in (*segments, *(vanished(context, previous, segments) if previous else ())):
        journal = _SegmentJournal(context, tables, previous, name)
        postings += [each for basis in BALANCE_ROLES if basis in options.bases for each in journal.post(basis)]
        rows.append(note_rows(STAGE, name, journal.notes))
    return Outcome(None, [JOURNAL.records(balance_postings(postings, options.accounts)), *rows])


class _SegmentJournal:
    """One of today's segments, with those that have become it; or one that has vanished."""

    def __init__(self, context: Context, tables: Tables, previous: Closing | None, segment: str) -> None:
        self.tables, self.previous, self.segment = tables, previous, segment
        self.notes: list[Note] = []
        self.is_present = not select_rows(tables, "segments", segment).empty
        self.closing = read_balances(tables, segment) if self.is_present else pd.DataFrame()
        self.stored: Mapping[str, pd.DataFrame] = {}
        self.is_regrouped = False
        if previous:
            self.stored = {
                name: read_balances(previous.tables, name) for name in former_names(context, previous, segment)
            }
            then, now = (each.allocation and each.allocation.by for each in (previous.settings, context.settings))
            self.is_regrouped = self.is_present and then != now

    def post(self, basis: str) -> Iterator[Posting]:
        held = {str(role) for balances in self.stored.values() for role in balances}
        roles = [role for role in BALANCE_ROLES[basis] if role in held or role in self.closing]
        self._require_measured([role for role in roles if role not in self.closing])
        closing = self.closing.reindex(columns=roles, fill_value=0)
        new = [role for role in roles if self._opens(role, held)]
        if new and self.previous:
            message = (
                f"{self.previous.manifest.id} stored no {listed(role.replace('_', ' ') for role in new)}, so the "
                "journal gives opening balances. If the ledger holds earlier ones, reverse those."
            )
            self.notes.append(warning("journal_opens", message))
        for role in new:
            yield from self._post(basis, "opening", role, closing[role], find_counter_role(basis, role))
        if not (roles := [role for role in roles if role not in new]):
            return
        parts = [closing[roles] * 0]
        for former, stored in self.stored.items():
            balances = stored.reindex(columns=roles, fill_value=0)
            parts.append(moved := self._regroup(balances, closing))
            yield from self._post_transfer(basis, former, balances, moved)
        opening = pd.concat(parts).groupby(level=0).sum()
        closing = closing[roles].reindex(opening.index, fill_value=0)
        if basis == "local":
            yield from self._post_local(opening, closing)
        else:
            yield from self._post_ifrs17(opening, closing)

    def _opens(self, role: str, held: set[str]) -> bool:
        """Whether the balance is taken up for the first time, and is no movement of the period."""
        if self.previous is None:
            return True
        if not self.stored or role in held:
            return False
        if role in BALANCE_ROLES["ifrs17"]:
            return role.removeprefix("ceded_") not in held
        flows = self.previous.tables["provision_flows"]
        ceded_then = (flows["segment"].isin(list(self.stored)) & (flows["component"] == "ceded")).any()
        return bool(role.startswith("ceded_") and ceded_then and "ceded_ibnr" not in held)

    def _require_measured(self, absent: list[str]) -> None:
        """A liability that is not measured has not been released."""
        lost = [role.replace("_", " ") for role in absent if role in ("present_value", "risk_adjustment")]
        if lost and self.previous and self.is_present:
            raise InputError(
                f'Segment "{self.segment}": {self.previous.manifest.id} has an IFRS 17 {listed(lost)} and this closing '
                "has none, so the journal would release it. Restore [curve] or [range], or set "
                'journal.bases = ["local"].'
            )

    def _regroup(self, balances: pd.DataFrame, closing: pd.DataFrame) -> pd.DataFrame:
        """Under other columns, what stood on units that are no more goes to the new ones, as today's balances lie."""
        gone = ~balances.index.isin(closing.index)
        if not (self.is_regrouped and gone.any()):
            return balances
        takers = closing if closing.index.isin(balances.index).all() else closing.drop(balances.index, errors="ignore")
        whole = takers.sum(axis="columns").to_numpy(np.float64)
        shared = {
            role: round_to_total(total / 100 * weigh_positive(takers[role].to_numpy(np.float64), whole), total)
            for role, total in balances[gone].sum().to_dict().items()
        }
        message = (
            f"The allocation has changed. The opening balances of {listed(balances.index[gone])} are transferred to "
            f"{listed(takers.index)} in proportion to today's, so this period's expense by unit is approximate."
        )
        self.notes.append(info("units_regrouped", message))
        return pd.concat([balances[~gone], pd.DataFrame(shared, index=takers.index)]).groupby(level=0).sum()

    def _post_transfer(self, basis: str, former: str, stored: pd.DataFrame, moved: pd.DataFrame) -> Iterator[Posting]:
        for role in map(str, stored):
            for unit, cents in stored[role].items():
                yield Posting(basis, former, str(unit), "transfer", role, -int(cents), "transfer")
            yield from self._post(basis, "transfer", role, moved[role], "transfer")

    def _post_local(self, opening: pd.DataFrame, closing: pd.DataFrame) -> Iterator[Posting]:
        exchange = (opening * self._measure_rate_change()).round().astype(np.int64)
        for role in map(str, opening):
            yield from self._post("local", "exchange", role, exchange[role], "exchange")
            yield from self._post("local", "movement", role, (closing - opening - exchange)[role], "claims_expense")

    def _measure_rate_change(self) -> float:
        """That of the segment's currency, as a share of its previous rate."""
        if not (self.previous and self.stored and self.is_present):
            return 0.0
        now = select_rows(self.tables, "segments", self.segment).iloc[0]
        then = pd.concat([select_rows(self.previous.tables, "segments", name) for name in self.stored])
        is_comparable = (then["currency"].fillna("") == now["currency"]).all()
        return float(now["exchange_rate"] / then["exchange_rate"].iloc[0] - 1) if is_comparable else 0.0

    def _post_ifrs17(self, opening: pd.DataFrame, closing: pd.DataFrame) -> Iterator[Posting]:
        assert self.previous is not None
        earlier = self.previous.tables["allocated"]
        earlier = earlier[earlier["segment"].isin(list(self.stored))]
        for role in map(str, opening):
            lines = split_movement(self.tables, earlier, self.segment, role, opening[role], closing[role])
            if lines is None:
                lines = [("movement", "service", closing[role] - opening[role])]
                message = (
                    f"No IFRS 17 roll-forward leads from {self.previous.manifest.id} to this closing, so the whole "
                    "change goes to the service expense, with no part for finance or cash. Split it by hand, or store "
                    "the closing of the last year end and run the later ones again."
                )
                self.notes += [warning("journal_not_split", message)] * bool(lines[0][2].any())
            for entry, goes_to, cents in lines:
                yield from self._post("ifrs17", entry, role, cents, find_counter_role("ifrs17", role, goes_to))

    def _post(self, basis: str, entry: str, role: str, changes: "pd.Series[int]", against: str) -> Iterator[Posting]:
        for unit, cents in changes.items():
            yield Posting(basis, self.segment, str(unit), entry, role, int(cents), against)
