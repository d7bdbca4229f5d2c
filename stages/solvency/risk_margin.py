"""The capital of the reference undertaking, the risk margin, and its allocation to the segments."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...actuarial.arrays import quotient
from ...actuarial.curves.curve import Curve
from ...actuarial.errors import InputError, listed
from ...actuarial.notes import Note, add_lines, info, warning
from ...actuarial.solvency.book import Book, segments_named
from ...actuarial.solvency.parameters import Rules, risk_segment
from ...actuarial.solvency.risk_margin import PROJECTIONS, CapitalSchedule, ReferenceUndertaking, run_offs
from ...schemas.inputs import Inputs
from ...schemas.manifest import Closing
from ...schemas.tables.solvency import CAPITAL, PREMIUM_RESERVE_RISK, RISK_MARGIN_RUN_OFF, RISK_MARGINS, SOLVENCY
from ...schemas.tables.table import Rows
from ..context import Context, Outcome, not_run, note_rows
from ..curves import closing_rules, currency_of, curve_rows, segment_curve
from ..movement.stored import former_names, segment_rows

STAGE = "risk_margin"


@dataclass(frozen=True)
class Margins:
    """By segment; empty where the margin was not run."""

    allocated: Mapping[str, float] = field(default_factory=dict)
    stand_alone: Mapping[str, float] = field(default_factory=dict)


def value_margin(
    context: Context, inputs: Inputs, books: Sequence[Book], usps: Mapping[str, float]
) -> Outcome[Margins]:
    """The margin is one figure for all segments, so it is not run if any of them lacks an input."""
    options, rules = context.settings.solvency.risk_margin, closing_rules(context)
    no_curve = _lacking("curve", "supply the risk-free rates", [book for book in books if book.basic is None])
    no_line = _lacking(
        "line of business", "give its number, from 1 to 12", [book for book in books if not book.options.line]
    )
    no_premium = _lacking(
        "premium provision",
        "give its inputs or, for a book in run-off, enter an unearned premium of 0",
        [book for book in books if book.basic and book.premium is None],
    )
    curve, rows = _reporting_curve(context, inputs, books)
    if curve is None and not no_curve:
        no_curve = "The reporting currency has no curve: supply one for the closing as a whole. "
    margins, gaps = Margins(), no_curve + no_line + no_premium
    if curve is None or no_curve or no_line:
        rows.append(not_run("premium_reserve_risk", None, (no_curve + no_line).strip()))
    else:
        undertaking, capital = _capital(ReferenceUndertaking(run_offs(books), rules, options), books, usps)
        rows += capital
        if not gaps:
            margins, projected = _projected(undertaking, curve)
            rows += [*projected, note_rows(STAGE, None, _doubts(undertaking))]
    if options.method == "percentage":
        gaps = no_curve + no_premium
        if not gaps:
            margins = Margins({book.name: _ratio(context, book) * max(book.best_estimate.net, 0.0) for book in books})
            total = sum(margins.allocated.values())
            rows.append(_margin_row(rules, method="percentage", booked=True, risk_margin=total))
    if gaps:
        rows.append(not_run(STAGE, None, add_lines(gaps.strip(), _propose_inputs(books, needs_line=no_line in gaps))))
    return Outcome(margins, rows)


def _propose_inputs(books: Sequence[Book], *, needs_line: bool) -> dict[str, object]:
    """Examples of the settings that the first segment with a gap lacks."""
    for book in books:
        keys = {"line": 4} if needs_line and not book.options.line else {}
        keys |= {"unearned_premium": 0} if book.basic and book.premium is None else {}
        if keys:
            return {"segments": {book.name: {"solvency": keys}}}
    return {}


def change_of_regime(previous: Closing | None, rules: Rules) -> dict[str, float]:
    """By segment: the previous closing's margin at today's cost of capital and weights, less that stored.

    Its capital run-off is kept as it was. Empty unless the regime has changed since a closing with a margin.
    """
    if previous is None:
        return {}
    methods, run_off = previous.tables[RISK_MARGINS.name], previous.tables[RISK_MARGIN_RUN_OFF.name]
    booked = methods[methods["booked"]]
    if booked.empty or booked["regime"].iloc[0] == rules.regime or run_off.empty:
        return {}
    method = booked["method"].iloc[0]
    years = run_off[run_off["method"] == (method if method in PROJECTIONS else PROJECTIONS[0])]
    discount = years["discount"].to_numpy()
    if method == "duration":
        first_year = run_off.loc[run_off["method"] == PROJECTIONS[0], "discount"].iloc[0]
        discount = np.full(len(years), first_year if rules.duration_discounted else 1.0)
    restated = CapitalSchedule(years["capital"].to_numpy(), discount).costs(rules).sum()
    change = float(quotient(restated, years["cost"].sum(), 1.0)) - 1
    stored = previous.tables[SOLVENCY.name]
    return {segment: change * margin for segment, margin in zip(stored["segment"], stored["risk_margin"], strict=True)}


def _lacking(what: str, remedy: str, books: Sequence[Book]) -> str:
    return f"There is no {what} for {segments_named(book.name for book in books)}: {remedy}. " if books else ""


def _reporting_curve(context: Context, inputs: Inputs, books: Sequence[Book]) -> tuple[Curve | None, list[Rows]]:
    """The closing's own basic curve, else that of the first segment in the reporting currency."""
    if curve := segment_curve(context, inputs, "", basic=True):
        return curve, curve_rows(context, inputs, "")
    reporting = currency_of(context, inputs, "")
    at_home = (book.basic for book in books if currency_of(context, inputs, book.name) == reporting)
    return next(at_home, None), []


def _capital(
    standard: ReferenceUndertaking, books: Sequence[Book], estimated: Mapping[str, float]
) -> tuple[ReferenceUndertaking, list[Rows]]:
    """The undertaking with the sigmas that are approved, and the capital under each set of sigmas."""
    approved = {book.name: _approved_sigma(book, estimated) for book in books if book.options.usp}
    known = {book.name: estimated[book.name] for book in books if book.name in estimated} | approved
    choices = {"standard": standard}
    if known:
        choices["usp"] = standard.with_usps(known)
    if approved and approved != known:
        choices["approved"] = standard.with_usps(approved)
    booked = list(choices)[-1] if approved else "standard"
    rows = [note_rows(STAGE, None, _partial_usps(choices[booked]))]
    for name, undertaking in choices.items():
        today = {item: amounts[0] for item, amounts in undertaking.capital.items()}
        rows += [CAPITAL.rows(sigmas=name, booked=name == booked, **today), _segment_risks(name, undertaking)]
    return choices[booked], rows


def _approved_sigma(book: Book, estimated: Mapping[str, float]) -> float:
    if isinstance(book.options.usp, float):
        return book.options.usp
    if book.name not in estimated:
        raise InputError(
            f'Segment "{book.name}": solvency.usp = "estimated", but the reserve risk stage gave no parameter. '
            "Enter the approved sigma as a number, or remove usp."
        )
    return estimated[book.name]


def _segment_risks(sigmas: str, undertaking: ReferenceUndertaking) -> Rows:
    same = ("premium_sigma", "reserve_sigma", "geographical_factor", "combined_sigma", "stand_alone")
    return PREMIUM_RESERVE_RISK.records(
        {
            "sigmas": sigmas,
            "risk_segment": risk.segment.code,
            "name": risk.segment.name,
            "premium_volume": risk.premium[0],
            "reserve_volume": risk.reserve[0],
            **{name: getattr(risk, name)[0] for name in same},
        }
        for risk in undertaking.risks
    )


def _projected(undertaking: ReferenceUndertaking, curve: Curve) -> tuple[Margins, list[Rows]]:
    rules, chosen = undertaking.rules, undertaking.options.method
    margins, rows = Margins(), []
    for method in PROJECTIONS:
        schedule = undertaking.schedule(method, curve)
        costs = schedule.costs(rules)
        years = np.arange(np.flatnonzero(costs).max(initial=0) + 1)
        rows += [
            _margin_row(rules, method=method, booked=method == chosen, scr0=undertaking.scr0, risk_margin=costs.sum()),
            RISK_MARGIN_RUN_OFF.rows(
                method=method,
                year=years,
                outgo=undertaking.outgo[years],
                capital=schedule.capital[years],
                weight=rules.capital_weights(years),
                discount=schedule.discount[years],
                cost=costs[years],
            ),
        ]
        if method == chosen:
            names, alone = [part.name for part in undertaking.parts], undertaking.stand_alone(method, curve)
            shares = undertaking.allocated(costs.sum(), alone), alone
            margins = Margins(*(dict(zip(names, each.tolist(), strict=True)) for each in shares))
    return margins, rows


def _margin_row(rules: Rules, **columns: object) -> Rows:
    return RISK_MARGINS.rows(
        regime=rules.regime, reference=rules.reference, cost_of_capital=rules.cost_of_capital, **columns
    )


def _ratio(context: Context, book: Book) -> float:
    """As set, else as at the previous closing (Article 59), if that was under the same rules."""
    if book.options.risk_margin_ratio is not None:
        return book.options.risk_margin_ratio
    if context.previous is not None:
        own = segment_rows(context.previous, SOLVENCY, *former_names(context, context.previous, book.name))
        margin, net = own[["risk_margin", "net_best_estimate"]].sum(skipna=False)
        if margin >= 0 and net > 0 and (own["regime"] == closing_rules(context).regime).all():
            return float(margin / net)
    raise InputError(
        f'Segment "{book.name}": the risk margin method "percentage" needs risk_margin_ratio under [solvency], '
        "or a previous closing with a margin under the same regime."
    )


def _partial_usps(undertaking: ReferenceUndertaking) -> Iterator[Note]:
    for risk in undertaking.risks:
        volumes = [part.volume for part in undertaking.parts if risk_segment(part.volume.line) == risk.segment]
        if len({volume.usp for volume in volumes}) > 1:
            message = (
                f"The segments of {risk.segment.name} have different standard deviations for reserve risk, which are "
                "weighted by volume in the risk margin. An undertaking-specific parameter is approved for the whole "
                "line: give them all the same."
            )
            yield warning("usp_partial", message)


def _doubts(undertaking: ReferenceUndertaking) -> Iterator[Note]:
    if not undertaking.outgo[0]:
        yield info("nothing_to_run_off", "No net outgo is left to run off, so the risk margin is 0.")
    options = undertaking.options
    if options.scr0 is not None:
        return
    modules = {risk.segment.module for risk in undertaking.risks}
    relevant = [
        *(("catastrophe", "lapse") if "non_life" in modules else ()),
        *(("health_catastrophe", "health_lapse") if "health" in modules else ()),
        "counterparty_default",
    ]
    if nil := [key for key in relevant if not getattr(options, key)]:
        yield info("capital_left_nil", f"Left at 0 under [solvency.risk_margin]: {listed(nil)}.")
    if unknown := [part.name for part in undertaking.parts if np.isnan(part.earned)]:
        message = f"Operational risk has no earned premium for {segments_named(unknown)}."
        yield warning(
            "earned_premium_unknown",
            f"{message} The risk margin may be too low. Enter that of the last twelve months.",
            {"segments": {name: {"solvency": {"earned_premium": 1_000_000}} for name in unknown}},
        )
    elif unknown := [part.name for part in undertaking.parts if np.isnan(part.prior_earned)]:
        message = (
            f"Operational risk has no charge on growth: prior_earned_premium is unknown for {segments_named(unknown)}."
        )
        yield info("prior_premium_unknown", message)
