"""The threshold and its diagnostics, the largest claims, what the open ones may pay, and their severity."""

from collections.abc import Iterator

import numpy as np

from ..blocks import Axis, Beside, Block, Chart, Fold, Group, Series, Tabs, Text
from ..display import Form
from ..rows import Records
from ..section import Part
from ..shared_blocks import QUANTILES
from ..source import Segment
from ..words import counted, label

_LISTED = 15
_ONE_CLAIM: dict[str, Form] = dict.fromkeys(
    ("threshold", "mean_excess", "paid", "case_reserve", "large_incurred", "reserve", "mean", "sample_mean"), "money"
)
_ONE_CLAIM.update(ultimate="money", ultimate_low="money", ultimate_high="money")


def _blocks(segment: Segment) -> Iterator[Block]:
    source, threshold = segment.source, segment.rows("thresholds")
    if threshold:
        yield from _split(segment, threshold)
    for method, claims in segment.rows("large_claim_reserves").by("method").items():
        yield tabulate_open_claims(segment, method, claims)
    yield Tabs((title, tabulate_peers(segment, title, classes)) for title, _, classes in segment.runs("peer_classes"))
    yield Tabs((title, show_severity(segment, run, fits)) for title, run, fits in segment.runs("severity_fits"))
    parts = segment.rows("claim_reserve_parts")
    yield Fold(
        "Known and unknown claims",
        source.table(
            "Parts of the claim-by-claim reserve",
            parts,
            "method part level mean standard_deviation value_at_risk tail_value_at_risk",
            headings=QUANTILES,
            note="Unknown claims are those yet to cross the threshold, reported or not.",
        ),
    )


def _split(segment: Segment, threshold: Records) -> Iterator[Block]:
    source = segment.source
    diagnostics, claims = segment.rows("threshold_diagnostics").sorted("threshold"), segment.rows("large_claims")
    yield Text(_described(segment, threshold))
    yield from _beside_unsplit(segment)
    yield Beside(*plot_thresholds(diagnostics, threshold.first("threshold")))
    yield source.table(
        f"The {_LISTED} largest of the {len(claims)} claims that have ever been above the threshold"
        if len(claims) > _LISTED
        else "The large claims",
        claims.take(slice(_LISTED)),
        "claim origin period new open paid case_reserve large_incurred",
        headings={"period": "Crossed in", "large_incurred": "In the large layer"},
        forms=_ONE_CLAIM,
    )
    yield Fold(
        "Other thresholds",
        source.table(
            "Candidate thresholds",
            diagnostics.having("quantile"),
            "quantile threshold claims_above mean_excess hill gpd_xi",
            headings={"hill": "Hill's estimate", "gpd_xi": "Generalised Pareto shape"},
            forms=_ONE_CLAIM,
        ),
        source.table(
            "The booking under other thresholds",
            segment.rows("backtest_thresholds"),
            "quantile threshold reserve booked_split wape bias cuts_split",
            headings={"booked_split": "Booked in two layers", "wape": "Past error", "cuts_split": "Cuts in two layers"},
            forms={"threshold": "money"},
        ),
    )


def _beside_unsplit(segment: Segment) -> Iterator[Block]:
    rows = segment.rows("layer_comparison")
    if not rows.having("sum_of_layers"):
        if rows:
            yield Text("The large layer cannot be reserved, so there is no sum of the layers. The warnings say why.")
        return
    booked = "sum_of_layers" if rows.where(booked_split=True) else "unsplit"
    yield segment.source.table(
        "The reserve in two layers and unsplit",
        rows,
        "origin attritional large sum_of_layers unsplit",
        total=True,
        headings={booked: f"{label(booked)}, booked"},
        note=f"To book the other, set book = {str(booked == 'unsplit').lower()} under [large_claims].",
    )


def _described(segment: Segment, threshold: Records) -> str:
    display, (row,) = segment.source.display, threshold
    chosen = (
        f"the {display.level(row['quantile'])} quantile of the {row['basis']} amounts"
        if threshold.having("quantile")
        else "fixed in the settings"
    )
    before = (
        f" It was {display.cell(row['previous_threshold'], 'money')} at the previous closing."
        if threshold.having("previous_threshold")
        else ""
    )
    unsplit = "" if segment.rows("booked_layers").where(layer="large") else " The reserve is booked without the split."
    return (
        f"The threshold is {display.currency} {display.cell(row['threshold'], 'money')}, {chosen}.{before} "
        f"Above it: {counted(row['claims_above'], 'claim')}, which make {display.cell(row['amount_share'], 'ratio')} "
        f"of the cost; their excess over it is {display.cell(row['excess_share'], 'ratio')}.{unsplit}"
    )


def plot_thresholds(points: Records, threshold: float) -> Iterator[Chart]:
    plots: tuple[tuple[str, str, Form, str], ...] = (
        ("mean_excess", "Mean excess", "money", "Above a good threshold this is a straight line."),
        ("hill", "Hill's estimate", "number", "Above a good threshold this is level."),
    )
    for column, title, form, note in plots:
        x = points["threshold"]
        series = [
            Series("", x, points[f"{column}_low"], "line", "faint"),
            Series("", x, points[f"{column}_high"], "band", "faint"),
            Series("", x, points[column], "joined"),
        ]
        yield Chart(
            f"{title} by threshold",
            series,
            Axis("Threshold", "money"),
            Axis(form=form),
            f"{note} The band is at 95%.",
            markers={"Chosen": threshold},
        )


def tabulate_open_claims(segment: Segment, method: str, claims: Records) -> Block:
    name = segment.source.method(method)
    return segment.source.table(
        f"The {_LISTED} largest reserves of the {len(claims)} open large claims: {name}"
        if len(claims) > _LISTED
        else f"The open large claims: {name}",
        claims.take(slice(_LISTED)),
        "claim origin treatment peer_class case_reserve reserve ultimate ultimate_low ultimate_high",
        headings={
            "treatment": "Valued by",
            "case_reserve": "Case reserve in the layer",
            "reserve": "Reserve in the layer",
            "ultimate": "Final cost",
            "ultimate_low": "5% quantile",
            "ultimate_high": "95% quantile",
        },
        forms=_ONE_CLAIM,
    )


def tabulate_peers(segment: Segment, title: str, classes: Records) -> Block:
    shown = classes.take(np.sort(np.argsort(-np.abs(classes["reserve"]), kind="stable")[:_LISTED]))
    then, today = "peer_paid peer_case_reserve peer_paid_since peer_to_come", "paid case_reserve to_come"
    which = f" These are the {_LISTED} of {len(classes)} classes with the largest reserves." * (len(classes) > _LISTED)
    return segment.source.table(
        f"What similar claims went on to pay: {title}",
        shown,
        f"peer_class age peers {then} claims {today}",
        headings={
            "age": "Months since report",
            "peer_paid": "Paid then",
            "peer_case_reserve": "Case reserve then",
            "peer_paid_since": "Paid since",
            "peer_to_come": "Yet to pay",
            "claims": "Open today",
            "to_come": "Expected to pay",
        },
        note="Peers are past claims that were open and alike at that age; today's open claims are valued by them. "
        f"Amounts are means for one whole claim.{which}",
        forms=dict.fromkeys(f"{then} {today}".split(), "money"),
    )


def _plot_quantiles(title: str, points: Records) -> Chart:
    fitted = points["fitted_excess"]
    series = [Series("", fitted, fitted, "line", "faint"), Series("", fitted, points["excess"], "dots")]
    return Chart(title, series, Axis("Fitted", "money"), Axis("Observed", "money"))


def show_severity(segment: Segment, run: dict[str, str], fits: Records) -> Block:
    points = segment.rows("severity_plots").where(**run)
    excess, axis = points["excess"], Axis("Excess over the threshold", "money")
    families = segment.rows("severity_quantiles").where(**run).by("family")
    return Group(
        segment.source.table(
            f"Distributions fitted to the excesses: {segment.source.method(run['method'])}",
            fits,
            "family chosen claims sample_mean mean aic anderson_darling_p objection",
            strong="chosen",
            headings={
                "anderson_darling_p": "Anderson-Darling p-value",
                "mean": "Fitted mean",
                "claims": "Claims fitted",
            },
            note="A lower AIC is a better fit.",
            forms=_ONE_CLAIM,
        ),
        Beside(
            _plot_quantiles("Quantile plot of the distribution used", points),
            Chart(
                "Distribution of the excesses",
                [
                    Series("Observed", excess, points["probability"], "dots"),
                    Series("Fitted", excess, points["fitted_probability"]),
                ],
                axis,
                Axis("Probability", "ratio"),
            ),
        ),
        Fold(
            "Quantile plots of each family",
            Beside(*(_plot_quantiles(f"Quantile plot: {family}", own) for family, own in families.items())),
        ),
    )


SECTION = Part("large_claims", "Large claims", 40, _blocks, ("split", "backtest_thresholds"))
