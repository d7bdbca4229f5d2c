"""Leaving rows out: which rows an exclusion names, what remains, and the account of what went."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...actuarial.arrays import Floats, Integers, Mask, starts_run
from ...schemas.settings.quality import Exclusion
from ...schemas.tables.quality import EXCLUDED_ROWS, ROW_ACCOUNTS
from ...schemas.tables.table import Rows
from ..findings import Failures, failing, stacked
from .transactions import Transactions

AFTER_VALUATION = "after the valuation"
EARLIER_ORIGINS = "earlier origins"
_DUST = 1e-7


def named_by(exclusion: Exclusion, rows: Transactions) -> Mask:
    """The rows that meet an exclusion's conditions, its check aside."""
    named = np.ones(len(rows), bool)
    for column, wanted in _conditions(exclusion).items():
        named &= rows.frame[column].isin(wanted).to_numpy() if column in rows else False
    return named


def unmatched(name: str, exclusion: Exclusion, rows: Transactions) -> Failures:
    """What an exclusion names and the data lack."""
    named = rows.frame[named_by(exclusion, rows)] if _conditions(exclusion) else rows.frame
    lacking = []
    for column, wanted in _conditions(exclusion).items():
        present = set(named[column].unique()) if column in rows else set()
        absent = [f"{column} {each}" for each in wanted if each not in present]
        lacking.append(failing("an exclusion names what the data lack", [name] * len(absent), absent))
    return stacked(lacking)


def _conditions(exclusion: Exclusion) -> dict[str, tuple[object, ...]]:
    conditions: dict[str, tuple[object, ...]] = {
        "claim_id": exclusion.claims,
        "transaction_id": exclusion.transactions,
        "row": exclusion.rows,
        "source": (exclusion.file,) if exclusion.file else (),
        "segment": (exclusion.segment,) if exclusion.segment else (),
    }
    return {column: wanted for column, wanted in conditions.items() if wanted}


class Sieve:
    """The rows of a table, each either used or left out at the first step that takes it."""

    def __init__(self, rows: Transactions) -> None:
        self.rows = rows
        self.steps = ["used"]
        self.step = np.zeros(len(rows), np.int16)

    @property
    def kept(self) -> Mask:
        return np.equal(self.step, 0)

    def leave_out(self, step: str, rows: Mask) -> None:
        if (taken := rows & self.kept).any():
            if step not in self.steps:
                self.steps.append(step)
            self.step[taken] = self.steps.index(step)

    def used(self) -> Transactions:
        kept = self.kept
        if kept.all():
            return self.rows
        frame = self.rows.frame
        frame = frame.assign(**self._balances(kept))[kept].reset_index(drop=True)
        claim = frame["claim"].to_numpy()
        frame["claim"] = np.cumsum(starts_run(claim), dtype=np.int32) - 1
        return Transactions(frame, self.rows.scope)

    def _balances(self, kept: Mask) -> dict[str, Floats]:
        """The balances that intake derived from rows that have gone, derived again without them.

        A balance that the file states on every row stands as it is.
        """
        rows = self.rows
        columns = [column for column in ("case_reserve", "ceded_case_reserve") if column in rows]
        gaps = np.flatnonzero(~kept[:-1] & kept[1:] & ~rows.is_first[1:])
        if not columns or not len(gaps):
            return {}
        at = np.flatnonzero(np.isin(rows.claim, rows.claim[gaps]))
        sections = [rows.scope.settings.segment(name).claims for name in rows.names]
        moves = np.array([bool(each and each.case_reserves == "movement") for each in sections])
        balances = {}
        for column in columns:
            values = rows.frame[column].to_numpy(copy=True)
            changes = rows.movements(values) * kept
            by_kind = rows.is_("kind", "case_reserve") & ("amount" in rows and column == "case_reserve")
            if by_kind.any():
                moves = moves | (rows.total(rows["amount"] != values, by_kind) > 0)
                stated = pd.Series(np.where(by_kind & kept, values, np.nan)[at]).groupby(rows.claim[at]).ffill()
                carried = rows.total(np.ones(len(rows)), by_kind)[rows.segment[at]] > 0
                values[at] = np.where(carried, stated.fillna(0.0), values[at])
            summed = pd.Series(changes[at]).groupby(rows.claim[at]).cumsum().to_numpy()
            values[at] = np.where(moves[rows.segment[at]], summed * (np.abs(summed) >= _DUST), values[at])
            balances[column] = values
        return balances

    def tables(self, used: Transactions) -> Iterator[Rows]:
        """Rows read = rows left out + rows used, and the same for the amounts."""
        rows, steps = self.rows, len(self.steps)
        gone = np.flatnonzero(self.step)
        cells = rows.segment[gone] * steps + self.step[gone]
        size = len(rows.names) * steps
        counts = np.bincount(cells, minlength=size).reshape(-1, steps)
        paid = np.bincount(cells, rows["paid"][gone], size).reshape(-1, steps)
        reserves = self._reserves_gone(gone, used)
        read = _totals(rows)
        remaining = read if used is rows else _totals(used)
        for place, name in rows.present:
            taken = np.flatnonzero(counts[place])
            yield ROW_ACCOUNTS.rows(
                segment=name,
                step=["read", *(self.steps[step] for step in taken), "used"],
                rows=np.r_[rows.counts[place], counts[place, taken], used.counts[place]],
                paid=np.r_[read[0][place], paid[place, taken], remaining[0][place]],
                case_reserve=np.r_[read[1][place], reserves[place, taken], remaining[1][place]],
            )
        listed = gone[self.step[gone] != self._number(AFTER_VALUATION)]
        yield EXCLUDED_ROWS.rows(
            segment=rows.frame["segment"].take(listed).astype("str"),
            step=np.array(self.steps)[self.step[listed]],
            source=rows.frame["source"].take(listed).astype("str"),
            row=rows["row"][listed],
            key=rows.keys(listed),
            amount=rows.amounts(listed),
        )

    def _number(self, step: str) -> int:
        return self.steps.index(step) if step in self.steps else -1

    def _reserves_gone(self, gone: Integers, used: Transactions) -> Floats:
        """By segment and step. What a claim loses up to the valuation goes to the step of its last row to go."""
        rows = self.rows
        lost = np.zeros((len(rows.names), len(self.steps)))
        if "case_reserve" not in rows:
            return lost + np.nan
        if not len(gone):
            return lost
        later = self.step == self._number(AFTER_VALUATION)
        np.add.at(lost, (rows.segment[later], self.step[later]), rows.movements(rows["case_reserve"])[later])
        balance = np.zeros(len(rows.first_rows))
        latest = rows.latest(~later)
        balance[rows.claim[latest]] = rows["case_reserve"][latest]
        balance[rows.claim[rows.latest(self.kept)]] -= used["case_reserve"][used.last_rows]
        last_gone = rows.latest(~self.kept & ~later)
        np.add.at(lost, (rows.segment[last_gone], self.step[last_gone]), balance[rows.claim[last_gone]])
        return lost


def _totals(rows: Transactions) -> tuple[Floats, Floats]:
    paid = rows.total(rows["paid"])
    return paid, rows.total(rows["case_reserve"], rows.last_rows) if "case_reserve" in rows else paid * np.nan
