"""Treaties applied in their order to amounts to date.

Every array has columns, and each column is ceded by itself: a past date, a future one, or one run of a simulation.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Floats, Integers, quotient, starts_run
from .cover import Cover
from .treaty import Treaty


@dataclass(frozen=True, eq=False)
class ClaimBlock:
    """Some of the claims within the cells' totals. An array with one column holds for all columns."""

    cell: Integers
    amounts: Floats
    insured: Floats
    indexation: Mapping[str, Floats] = field(default_factory=dict)
    """By inflation vector: each claim's amount over that amount at the prices of its origin."""
    weight: Floats | None = None
    """By claim: how many it stands for, such as the probability of one outcome. A negative one takes a claim out."""
    growth: Floats | None = None
    """Cells by columns: a factor on all that the block adds."""
    event: str | None = None
    is_single: bool = True
    """False for an event of which no claim is known, so that only an event treaty sees it."""

    def sum_cells(self, values: Floats, cells: int) -> Floats:
        totals = np.zeros((cells, values.shape[1]))
        if len(self.cell):
            starts = np.flatnonzero(starts_run(self.cell))
            weighted = values if self.weight is None else values * self.weight[:, None]
            np.add.at(totals, self.cell[starts], np.add.reduceat(weighted, starts))
        return totals if self.growth is None else totals * self.growth


@dataclass(frozen=True, eq=False)
class Recovery:
    """What one treaty takes, as cells by columns."""

    ceded: Floats
    reinstatement_premium: Floats
    subject: Floats | None
    """Years by columns: what its annual terms were applied to, if it has any."""


Settle = Callable[[Cover, Floats], tuple[Floats, Floats]]
"""From a treaty's totals by year to what it pays of them, and the reinstatement premiums."""


def settle_years(cover: Cover, totals: Floats) -> tuple[Floats, Floats]:
    recovered = cover.treaty.cede_year(totals, cover.premium)
    return recovered, cover.treaty.charge_reinstatements(recovered)


@dataclass(frozen=True, eq=False)
class _Taken:
    """What a treaty took of single claims, grossed up for the quota shares before it."""

    treaty: Treaty
    tower: Integers
    """By cell: the number of its tower, from 1; 0 where it does not apply."""
    kept: Floats
    """By cell: the share that those quota shares left."""
    by_block: dict[int, Floats]
    borne: Floats
    """Cells by columns: the part of that which its annual terms and its placement let through."""


def apply_treaties(
    covers: Sequence[Cover], gross: Floats, blocks: Sequence[ClaimBlock], settle: Settle = settle_years
) -> list[Recovery]:
    """``gross`` is cells by columns, and includes the ``blocks``, which hold the claims that a treaty may reach."""
    left, seen, kept = gross, gross, np.ones(len(gross))
    kinds, tower = np.full(len(gross), "", dtype=object), np.zeros(len(gross), np.intp)
    earlier: list[_Taken] = []
    recoveries = []
    for cover in covers:
        treaty, cells = cover.treaty, cover.cells[:, None]
        starts = cover.cells & ((kinds != treaty.kind) | treaty.is_proportional)
        kinds, tower = np.where(cover.cells, treaty.kind, kinds), tower + starts
        seen = np.where(starts[:, None], left, seen)
        if treaty.kind == "quota_share":
            ceded, kept = np.where(cells, cover.share[:, None] * left, 0.0), kept * (1 - cover.share)
            recoveries.append(Recovery(ceded, np.zeros_like(ceded), None))
            left = left - ceded
            continue
        taken = _take_claims(cover, blocks, kept, tower, earlier) if treaty.needs_claims else {}
        amounts = np.zeros_like(gross) if treaty.needs_claims else np.where(cells, seen, 0.0)
        for number, values in taken.items():
            amounts += kept[:, None] * blocks[number].sum_cells(values, len(gross))
        borne, charged, subject = np.where(cells, treaty.placed, 0.0), np.zeros(cells.shape), None
        if treaty.has_annual_terms:
            subject = cover.sum_years(amounts)
            borne, charged = (borne * _share_years(each, subject)[cover.year] for each in settle(cover, subject))
        ceded = np.where(cells, np.minimum(amounts * borne, np.maximum(left, 0.0)), 0.0)
        recoveries.append(Recovery(ceded, np.where(cells, amounts * charged, 0.0), subject))
        earlier.append(_Taken(treaty, np.where(cover.cells, tower, 0), kept, taken, borne))
        left = left - ceded
    return recoveries


def _share_years(amounts: Floats, subject: Floats) -> Floats:
    """A year's recovery goes to its cells and claims in proportion to their losses."""
    return np.where(np.isnan(subject), np.nan, quotient(amounts, np.nan_to_num(subject), 0.0))


def _take_claims(
    cover: Cover, blocks: Sequence[ClaimBlock], kept: Floats, tower: Integers, earlier: Sequence[_Taken]
) -> dict[int, Floats]:
    treaty = cover.treaty
    taken: dict[int, Floats] = {}
    events: dict[str, dict[int, Floats]] = {}
    for number, block in enumerate(blocks):
        share = (kept * cover.cells)[block.cell, None]
        if not share.any() or not (block.is_single if treaty.is_per_claim else block.event):
            continue
        amounts, insured = _leave_claims(number, block, cover, tower, earlier)
        if treaty.kind == "surplus":
            taken[number] = amounts * treaty.cede_risk(share * insured)
        elif treaty.kind == "excess_of_loss":
            ceded = treaty.cede_loss(share * amounts, block.indexation[treaty.index] if treaty.index else 1.0)
            taken[number] = ceded * quotient(1.0, share, 0.0)
        elif block.event:
            events.setdefault(block.event, {})[number] = amounts * (share > 0)
    for members in events.values():
        losses = {number: kept[blocks[number].cell, None] * amounts for number, amounts in members.items()}
        total = np.asarray(sum(each.sum(axis=0) for each in losses.values()))
        indexation: Floats | float = 1.0
        if index := treaty.index:
            deflated = sum((each / blocks[number].indexation[index]).sum(axis=0) for number, each in losses.items())
            indexation = quotient(total, deflated, 1.0)
        part = quotient(treaty.cede_loss(total, indexation), total, 0.0)
        taken |= {number: amounts * part for number, amounts in members.items()}
    return taken


def _leave_claims(
    number: int, block: ClaimBlock, cover: Cover, tower: Integers, earlier: Sequence[_Taken]
) -> tuple[Floats, Floats]:
    """A block's amounts and sums insured after the treaties that inure to this one, quota shares apart."""
    amounts, insured = block.amounts, block.insured
    for each in earlier:
        inures = (cover.cells & (each.tower > 0) & (each.tower < tower))[block.cell, None]
        if number in each.by_block and inures.any() and (taken := each.by_block[number]).any():
            borne = inures * each.borne[block.cell]
            amounts = amounts - taken * borne
            if each.treaty.kind == "surplus":
                insured = insured * (1 - borne * each.treaty.cede_risk(each.kept[block.cell, None] * insured))
    return amounts, insured
