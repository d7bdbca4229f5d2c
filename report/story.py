"""What moved the reserve, in a few sentences made from the tables. Each leads to its evidence."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .blocks import Sentence, Story
from .deviations import Deviations, is_material, sum_causes
from .judgements import describe_change
from .movement import name_year_end, rank_claims
from .source import ClosingView, Segment
from .words import counted, listed

_MOST = 3
"""Of each kind: segments, claims and judgements."""
_NOTABLE = 0.25
"""Beside the largest of its kind, an origin is named if it reaches this share of it."""


def tell_story(source: ClosingView) -> Story:
    if not source.rows("change_by_origin").where(view="undiscounted"):
        return Story("", [])
    found = [Deviations(each) for each in source.segments.values()]
    sentences = [
        _tell_total(source),
        *_tell_upgrade(source),
        *_tell_segments(source, found),
        *_tell_payments(found),
        *_tell_claims(source),
        *_tell_judgements(source),
    ]
    return Story("What moved the reserve", sentences)


def describe_claim(source: ClosingView, claim: dict[str, Any]) -> str:
    """A row of ``claim_movements``."""
    paid, incurred, display = claim["paid"], claim["incurred"], source.display
    changes = [f"{'paid' if paid > 0 else 'recovered'} {display.amount(abs(paid))}"] * (display.cell(paid) != "0")
    if not np.isnan(incurred):
        changes.append(f"incurred {_sign(source, incurred)}")
    return f"{claim['cause']}, {listed(changes)}" if changes else str(claim["cause"])


def _sign(source: ClosingView, amount: float) -> str:
    return f"{'up' if amount >= 0 else 'down'} {source.display.amount(abs(amount))}"


def _name_side(amount: float) -> str:
    return "adverse" if amount > 0 else "favourable"


def _place(segment: Segment, words: str = " in ") -> str:
    return words + segment.source.title_of(segment.name) if len(segment.source.segments) > 1 else ""


def _tell_total(source: ClosingView) -> Sentence:
    """The amounts that it names add up to the change."""
    rows, amount = source.rows("change_by_origin").where(view="undiscounted"), source.display.amount
    opening, closing, paid, development, exchange, scope = (
        np.nan_to_num(rows[name])
        for name in ("opening", "closing", "paid", "prior_year_development", "exchange", "scope")
    )
    rest = closing - opening - exchange + paid - development
    change, moved = (closing - opening).sum(), development.sum()
    new = f"new claims cost {amount(rest[scope == 0].sum())} ({amount(np.nansum(rows['new_origin']))} of it reserved)"
    parts = [new, f"{amount(paid.sum())} was paid"]
    others = {"exchange rates": exchange.sum(), "segments or origins that came or went": rest[scope != 0].sum()}
    parts += [f"{name} {'added' if own > 0 else 'took'} {amount(abs(own))}" for name, own in others.items() if own]
    parts.append(f"earlier origins show {_name_side(moved)} development of {amount(abs(moved))}")
    year = source.rows("change_since_year_end").where(view="undiscounted", step="prior_year_development")
    if name_year_end(source) and (to_date := year.total("amount")) == to_date:
        parts[-1] += f" ({amount(abs(to_date))} {_name_side(to_date)} since the year end)"
    whose = "The reserve" if source.covers(rows) else "The reserve of the segments compared"
    lead = f"{whose} {'rose' if change >= 0 else 'fell'} by {amount(abs(change))}:"
    return Sentence(lead, f"{listed(parts)}.", "movement")


def _tell_upgrade(source: ClosingView) -> Iterator[Sentence]:
    if not (effects := source.rows("release_effects")):
        return
    by_segment = sorted(effects.totals("segment", "amount").items(), key=lambda each: -abs(each[1]))
    shares = listed([f"{source.title_of(name)} {_sign(source, own)}" for name, own in by_segment], _MOST)
    reason, _ = max(effects.totals("reason", "amount").items(), key=lambda each: abs(each[1]))
    mainly = "Mainly" if len(effects.distinct("reason")) > 1 else "Cause"
    yield Sentence(
        f"The upgrade of Closebook moves the reserve {_sign(source, effects.total('amount'))}",
        f"on the previous closing's data{f' ({shares})' * (len(source.segments) > 1)}, as part of that. "
        f"{mainly}: {reason[:1].lower()}{reason[1:]}",
        "movement-causes",
    )


def _tell_segments(source: ClosingView, found: list[Deviations]) -> Iterator[Sentence]:
    """The largest development always, and the next if they are material."""
    ranked = sorted(found, key=lambda each: -abs(each.development))[:_MOST]
    for rank, each in enumerate(ranked):
        moved, segment = each.development, each.segment
        if source.display.cell(moved) == source.display.cell(0) or (rank and not is_material(source, moved)):
            return
        along = each.origins["prior_year_development"] * np.sign(moved)
        largest = each.origins.take(
            np.argsort(-along, kind="stable")[: min((along >= _NOTABLE * along.max()).sum(), 2)]
        )
        origins = listed([f"{row['origin']} ({_sign(source, row['prior_year_development'])})" for row in largest])
        yield Sentence(
            f"{_name_side(moved).capitalize()} development of {source.display.amount(abs(moved))}{_place(segment)},",
            f"most on {origins}.{_attribute(segment, moved)}",
            f"{segment.anchor}-ultimates",
        )


def _attribute(segment: Segment, development: float) -> str:
    """How much of it is the data's doing."""
    causes = segment.rows("change_by_cause").unless(step="new_origin")
    if not causes or segment.rows("notes").where(code="causes_not_split"):
        return ""
    if not (others := causes.unless(cause="refreshed")):
        return " It comes from new data alone, on unchanged methods."
    return f" New data alone would have moved it {_sign(segment.source, development - others.total('amount'))}."


def _tell_payments(found: list[Deviations]) -> Iterator[Sentence]:
    off = sorted((each for each in found if each.pays_off_forecast), key=lambda each: -abs(each.payment_gap))
    for each in off[:_MOST]:
        lead = f"Payments{_place(each.segment)} were {'heavy' if each.payment_gap > 0 else 'slow'}:"
        usual = "" if each.pays_beyond_chance else ", which chance may explain"
        yield Sentence(lead, f"{each.describe_gap()}{usual}.", f"{each.segment.anchor}-expected")


def _tell_claims(source: ClosingView) -> Iterator[Sentence]:
    """The largest movement always, and the next if they are material."""
    for rank, claim in enumerate(rank_claims(source.rows("claim_movements")).take(slice(_MOST))):
        if rank and not is_material(source, np.fmax(abs(claim["paid"]), abs(claim["incurred"]))):
            return
        segment = source.segments[claim["segment"]]
        where = f"({claim['origin']}{_place(segment, ', ')})"
        text = f"{where}{' moved most' * (not rank)}: {describe_claim(source, claim)}."
        yield Sentence(f"Claim {claim['claim']}", text, f"{segment.anchor}-claims")


def _tell_judgements(source: ClosingView) -> Iterator[Sentence]:
    changed = [
        (segment, rows, amount)
        for segment in source.segments.values()
        for rows, amount in sum_causes(segment.rows("change_by_cause"), "judgement")
    ]
    changed.sort(key=lambda each: -abs(each[2]))
    for rank, (segment, rows, amount) in enumerate(changed[:_MOST]):
        if rank and not is_material(source, amount):
            changed = changed[rank:]
            break
        reason = f" Reason: {rows.first('reason').removesuffix('.')}." if rows.first("reason") else ""
        yield Sentence(
            f"A changed judgement moves the reserve {_sign(source, amount)}{_place(segment)}.",
            f"{describe_change(source, rows.first('subject'))}.{reason}",
            f"{segment.anchor}-causes",
        )
    else:
        changed = changed[_MOST:]
    if changed:
        net = _sign(source, sum(amount for _, _, amount in changed))
        yield Sentence(f"{counted(len(changed), 'other changed judgement')}:", f"{net} in all.", "movement-causes")
