"""The Solvency II technical provisions of a closing, all segments together."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...actuarial.arrays import quotient
from ...actuarial.curves.curve import Curve, duration, present_value, rate_sensitivity
from ...actuarial.errors import InputError, listed
from ...actuarial.notes import Note, add_lines, warning
from ...actuarial.provisions.flows import ProvisionFlows
from ...actuarial.provisions.sensitivities import shocked
from ...actuarial.solvency.book import Book
from ...actuarial.solvency.parameters import rules_at
from ...actuarial.solvency.provisions_template import line_of
from ...actuarial.solvency.reinsurance import apply_cession, default_probability, reinsurer_loss
from ...schemas.inputs import Inputs
from ...schemas.tables.solvency import CLAIMS_PROVISION, RECOVERABLES, SENSITIVITIES, SOLVENCY
from ...schemas.tables.table import Rows
from ..context import Context, Outcome, not_run, note_rows
from ..curves import closing_rules, segment_curve, uses_va
from ..movement.stored import former_names
from .premium_provision import value_premium
from .risk_margin import change_of_regime, value_margin
from .templates import template_rows

STAGE = "solvency"

_AMOUNTS = (
    *("unearned_premium", "bound_premium", "future_premium", "earned_premium", "prior_earned_premium"),
    *("premium_volume", "expected_profit", "ceded_flows", "premium_ceded_flows"),
)
"""The keys that state an amount of one segment at one date."""


@dataclass(frozen=True)
class Solvency:
    """What the movement of the margin needs, by segment; empty where there is no figure."""

    risk_margin: Mapping[str, float]
    change_of_regime: Mapping[str, float]
    """For the segments of the previous closing, if that was under the other regime."""


def value_solvency(
    context: Context, inputs: Inputs, provisions: Sequence[ProvisionFlows], usps: Mapping[str, float]
) -> Outcome[Solvency]:
    """``usps`` are the estimated reserve sigmas by segment. The margin uses one only where the settings say so."""
    _refuse_shared_amounts(context, [claims.segment for claims in provisions])
    books, rows = [], []
    for claims in provisions:
        name = claims.segment
        curve, basic = (segment_curve(context, inputs, name, basic=basic) for basic in (False, True))
        premium = value_premium(context, inputs, claims, curve)
        options = apply_cession(context.settings.segment(name).solvency, claims.cession)
        book = Book(claims, premium.value, options, curve, basic, uses_va(context, name))
        books.append(book)
        if curve is None:
            reason = "There is no curve to discount on. Supply the risk-free rates."
            rows.append(not_run(STAGE, name, add_lines(reason, {"curve": {"file": "curve.csv"}})))
        else:
            rows += [*_by_component(book, curve), _by_reinsurer(book), _sensitivities(book, curve), *premium.rows]
        rows += [
            note_rows(STAGE, name, _stale_amounts(context, book)),
        ]
    margins = value_margin(context, inputs, books, usps)
    rules, allocated = closing_rules(context), margins.value.allocated
    result = Solvency(allocated, change_of_regime(context.previous, rules))
    summary = SOLVENCY.records(
        {
            **_summary(book),
            "regime": rules.regime,
            "risk_margin": allocated.get(book.name),
            "technical_provisions": book.best_estimate.gross + allocated.get(book.name, np.nan),
            "stand_alone_margin": margins.value.stand_alone.get(book.name),
            "change_of_regime": _inherited(context, result.change_of_regime, book.name),
        }
        for book in books
    )
    closing_wide = (note_rows(STAGE, None, _forced_regime(context)),)
    templates = template_rows(context, inputs, books, allocated)
    return Outcome(result, [summary, *rows, *margins.rows, *closing_wide, *templates])


def _inherited(context: Context, amounts: Mapping[str, float], segment: str) -> float | None:
    """The total of the previous closing's segments that have become this one."""
    formers = former_names(context, context.previous, segment) if context.previous and amounts else []
    return sum(amounts[former] for former in formers) if formers else None


def _summary(book: Book) -> dict[str, Any]:
    (claims, premium), line = book.values, line_of(book)
    flows, times = book.claims.gross.sum(axis=0), book.claims.times
    row = {
        "segment": book.name,
        "line": book.options.line,
        "line_name": line and line.name,
        "undiscounted": flows.sum(),
        "best_estimate": claims.gross,
        "premium_provision": premium.gross,
        "claims_recoverables": claims.recoverable,
        "premium_recoverables": premium.recoverable,
        "recoverables": book.best_estimate.recoverable,
        "net_best_estimate": book.best_estimate.net,
        "duration_undiscounted": duration(flows, times),
    }
    if book.curve is not None:
        row["duration"] = duration(flows, times, book.curve)
        row["modified_duration"] = quotient(rate_sensitivity(flows, times, book.curve), claims.gross)
    return row


def _by_component(book: Book, curve: Curve) -> Iterator[Rows]:
    claims = book.claims
    place = {"segment": book.name, "origin": claims.origins}
    for name, flows in claims.components.items():
        if name == "reserve" or flows.any():
            discounted = present_value(flows, claims.times, curve)
            yield CLAIMS_PROVISION.rows(**place, component=name, undiscounted=flows.sum(axis=1), discounted=discounted)
    if claims.ceded.any():
        yield CLAIMS_PROVISION.rows(
            **place, component="default_adjustment", discounted=claims.default_adjustment(curve)
        )


def _by_reinsurer(book: Book) -> Rows:
    records = []
    for provision, value in zip(("claims", "premium"), book.values, strict=True):
        if book.options.reinsurance == "none" or np.isnan(value.ceded):
            continue
        for name, reinsurer in book.options.panel.items():
            part = float(quotient(reinsurer_loss(reinsurer), book.claims.loads.default_loss, 0.0))
            ceded, adjustment = reinsurer.share * value.ceded, part * value.default_adjustment
            records.append(
                {
                    "segment": book.name,
                    "provision": provision,
                    "reinsurer": name or None,
                    "kind": reinsurer.kind,
                    "default_probability": default_probability(reinsurer),
                    "before_adjustment": ceded,
                    "default_adjustment": adjustment,
                    "recoverable": ceded + adjustment,
                }
            )
    return RECOVERABLES.records(records)


def _sensitivities(book: Book, curve: Curve) -> Rows:
    values = {
        shock: float(present_value(flows.gross, flows.times, moved).sum())
        for shock, flows, moved in shocked(book.claims, curve)
    }
    changes = [value - book.values[0].gross for value in values.values()]
    return SENSITIVITIES.rows(
        segment=book.name, figure="best_estimate", shock=list(values), value=list(values.values()), change=changes
    )


def _refuse_shared_amounts(context: Context, segments: Sequence[str]) -> None:
    """An amount under the closing's [solvency] would be counted once for each segment that inherits it."""
    settings = context.settings
    for key in _AMOUNTS:
        amount = getattr(settings.solvency, key)
        heirs = [name for name in segments if getattr(settings.segment(name).solvency, key) == amount]
        if amount and len(heirs) > 1:
            raise InputError(
                f"solvency.{key} is an amount, and would count in full for each of {listed(heirs)}. "
                "Give each segment its own under [segments.NAME.solvency]."
            )


def _stale_amounts(context: Context, book: Book) -> Iterator[Note]:
    if context.previous is None:
        return
    before = context.previous.settings.segment(book.name).solvency
    if same := [key for key in _AMOUNTS if (amount := getattr(book.options, key)) and amount == getattr(before, key)]:
        message = (
            f"Amounts entered for Solvency II are unchanged since {context.previous.manifest.valuation}: "
            f"{listed(key.replace('_', ' ') for key in same)}."
        )
        yield warning("amount_unchanged", f"{message} The provisions rest on them: check that they are this closing's.")


def _forced_regime(context: Context) -> Iterator[Note]:
    used, due = closing_rules(context).regime, rules_at(context.valuation).regime
    if used != due:
        message = (
            f"An impact run: the rules of {used} are forced, and those of {due} apply at {context.valuation}. Do not "
            "report these provisions; remove the choice of regime for the real closing."
        )
        yield warning("regime_forced", message)
