"""The one-year reserve risk and the undertaking-specific parameters."""

from collections.abc import Iterator

from ..blocks import Axis, Beside, Block, Chart, Fold, Series, Text
from ..exhibits.reserve_risk import chart_method_1, show_history, tabulate_challengers
from ..section import Page, Part
from ..source import ClosingView, Segment

_HEADINGS = {
    "as_at": "As at",
    "cv": "One-year error over reserve",
    "one_year_error": "One-year error",
    "run_off_error": "Run-off error",
    "indicative": "Indicative only",
    "p_value": "p-value",
    "sigma": "Own sigma",
}
_MOST_BARS = 12
_STAGES = ("reserve_risk", "usp", "usp_*", "one_year_*")


def _closing(source: ClosingView) -> Iterator[Block]:
    risks = source.rows("reserve_risk")
    if not risks:
        return
    yield Text(
        "How far the estimate of the ultimate could move in one year, by Merz and Wüthrich's formula on the plain "
        "chain ladder. It is measured on whole years up to the last year end, undiscounted and gross of reinsurance. "
        "Each segment's page has the other methods and the tests."
    )
    yield source.table(
        "One-year risk by segment",
        risks,
        "segment as_at reserve booked_reserve one_year_error run_off_error standard_sigma usp usp_method indicative",
        headings={**_HEADINGS, "reserve": "Chain-ladder reserve"},
        note="An undertaking-specific parameter (USP) is indicative until every requirement of its method is met.",
    )
    largest = risks.sorted("reserve").take(slice(None, -_MOST_BARS - 1, -1))
    sigmas = [
        Series(name, source.spelled("segment", largest["segment"].tolist()), largest[column], "bars", colour)
        for colour, (column, name) in enumerate(
            {"standard_sigma": "Standard formula", "usp": "Undertaking-specific"}.items()
        )
    ]
    note = f"The {_MOST_BARS} largest reserves." if len(largest) < len(risks) else ""
    yield Chart("Sigma: the one-year standard deviation over the reserve", sigmas, y=Axis(form="ratio"), note=note)
    capital = source.rows("capital")
    yield source.table(
        "Capital for reserve risk alone",
        capital,
        "sigmas booked non_life_reserve_risk health_reserve_risk",
        headings={"booked": "In the risk margin", "non_life_reserve_risk": "Non-life", "health_reserve_risk": "Health"},
        note="That of the risk margin's reference undertaking. It is not the insurer's own SCR.",
    )


def _segment(segment: Segment) -> Iterator[Block]:
    source, errors = segment.source, segment.rows("one_year_errors")
    title = f"One-year risk by method, as at {segment.rows('reserve_risk').first('as_at')}"
    yield source.table(
        title, errors.where(origin=""), "method reserve one_year_error run_off_error cv", headings=_HEADINGS
    )
    yield Beside(*_charts(segment))
    yield source.table(
        "Undertaking-specific parameters",
        segment.rows("usps"),
        "method regulatory years sigma credibility standard_sigma usp selected indicative reason",
        strong="selected",
        headings=_HEADINGS,
        forms={"regulatory": "verdict"},
        note="Sigma is the one-year standard deviation over the reserve. The USP weighs the segment's own against the "
        "standard one, by the credibility. A method that is not regulatory is for comparison only.",
    )
    yield tabulate_challengers(segment)
    yield Fold("Past year ends: the parameter, and what the next year brought", show_history(segment))
    yield Fold(
        "Requirements, tests and simulated losses",
        source.table(
            "Requirements not met, or not yet attested",
            segment.rows("usp_requirements").where(met=False),
            "method description required found",
        ),
        source.table(
            "Financial years of method 1",
            segment.rows("usp_series"),
            "financial_year basis opening outcome expected residual",
            forms={"financial_year": "code"},
        ),
        Beside(*chart_method_1(segment)),
        source.table(
            "Tests of method 1",
            segment.rows("usp_tests"),
            "test statistic p_value passed",
            headings=_HEADINGS,
            forms={"passed": "verdict"},
        ),
        source.table(
            "Simulated loss of the next year",
            segment.rows("one_year_losses").where(origin=""),
            "method level mean standard_deviation value_at_risk tail_value_at_risk",
        ),
        source.table(
            "Delays in months",
            segment.rows("claim_delays"),
            "delay claims mean median upper_quartile percentile_95 longest",
        ),
    )


def _charts(segment: Segment) -> Iterator[Chart]:
    run_off, curves = segment.rows("risk_run_off"), segment.rows("one_year_curves")
    yield Chart(
        "How the risk runs off",
        [
            Series("That year", run_off["year"], run_off["standard_error"], "bars"),
            Series("That year and all later ones", run_off["year"], run_off["remaining_error"], "joined"),
        ],
        Axis("Years ahead", "integer"),
        Axis("Standard error"),
    )
    series = segment.source.series(curves, "method", "amount", "probability")
    yield Chart("Distribution of next year's loss", series, Axis("Rise in the ultimate"), Axis("Probability", "ratio"))


PAGE = Page("reserve_risk", "Reserve risk", 60, _closing, ("reserve_risk",))
PART = Part("reserve_risk", "One-year risk", 85, _segment, _STAGES)
