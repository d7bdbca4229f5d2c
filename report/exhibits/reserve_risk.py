"""The evidence on a segment's one-year risk: its past, the challengers' figures and the fit of method 1."""

from collections.abc import Iterator
from statistics import NormalDist

import numpy as np

from ..blocks import Axis, Beside, Block, Chart, Column, Group, Series, TableBlock
from ..rows import Records
from ..source import Segment

_CHALLENGED = {"one_year_standard_error": "One-year error", "one_year_sigma": "Own sigma", "usp": "USP"}
_VARIANCES = {"_macknet": " (its own variances)", "_mack": " (Mack's variances)", "": ""}


def show_history(segment: Segment) -> Block:
    source, history = segment.source, segment.rows("risk_history").sorted("financial_year")
    followed = history.having("development_result")
    column, title = ("usp", "USP") if history.having("usp") else ("sigma", "Own sigma")
    if len(history.distinct("financial_year")) < 2:
        return Group()
    years = [str(year) for year in history.distinct("financial_year")]
    standard = np.full(len(years), segment.rows("reserve_risk").first("standard_sigma"))
    return Group(
        Chart(
            f"{title} at each year end",
            [Series("Standard formula", years, standard, "dashed", "ink"), *_trace(segment, history, column)],
            y=Axis(form="ratio"),
            note="Each on the data known then, with today's settings. Credibility grows with the years. "
            "The requirements of a method are checked at the latest year end only.",
        ),
        Beside(
            Chart(
                "Payments of the next year: actual less expected",
                _trace(segment, followed, "actual_less_expected", style="bars"),
                Axis("Year end of the estimate", "text"),
                note="Merz-Wüthrich expects the payments of the plain chain ladder.",
            ),
            Chart(
                "Claims development result of the next year",
                _trace(segment, followed, "development_result", style="bars"),
                Axis("Year end of the estimate", "text"),
                note="The fall in the method's own ultimate: negative is adverse.",
            ),
        ),
        source.table(
            "Each year end, and the year that followed",
            segment.rows("risk_history"),
            "method financial_year reserve one_year_error sigma usp expected actual development_result",
            headings={
                "financial_year": "Year end",
                "one_year_error": "One-year error",
                "sigma": "Own sigma",
                "expected": "Expected payments",
                "actual": "Actual payments",
            },
            forms={"financial_year": "code"},
            note="A development result should seldom exceed twice the one-year error. No method here has a tail, so a "
            "short triangle expects too little.",
        ),
    )


def _trace(segment: Segment, history: Records, column: str, style: str = "joined") -> list[Series]:
    """A method has one colour in every chart."""
    methods = segment.rows("risk_history").distinct("method")
    return [
        Series(
            segment.source.method(method),
            rows["financial_year"].astype(str),
            rows["actual"] - rows["expected"] if column == "actual_less_expected" else rows[column],
            "bars" if style == "bars" else "joined",
            methods.index(method),
        )
        for method, rows in history.by("method").items()
    ]


def tabulate_challengers(segment: Segment) -> TableBlock:
    """The one-year figures of the challengers on all claims, under those of Merz and Wüthrich."""
    details = segment.rows("method_details").where(layer="total")
    details = details.keep(name.startswith(tuple(_CHALLENGED)) for name in details["detail"])
    lines = [
        (segment.source.method(method) + words, *(figures.get(name + suffix, np.nan) for name in _CHALLENGED))
        for method, rows in details.by("method").items()
        for suffix, words in _VARIANCES.items()
        if f"one_year_standard_error{suffix}" in (figures := rows.totals("detail", "value"))
    ]
    if not lines:
        return TableBlock("", [])
    own, error = segment.rows("usps").where(method="method_2"), segment.rows("reserve_risk").first("one_year_error")
    lines.insert(0, (segment.source.method("merz_wuthrich"), error, own.first("sigma"), own.first("usp")))
    names, errors, sigmas, usps = zip(*lines, strict=True)
    return TableBlock(
        "Challengers beside method 2",
        [
            Column("Method", names, "text"),
            Column("One-year error", errors),
            Column("Own sigma", sigmas, "ratio"),
            Column("USP", usps, "ratio"),
        ],
        "A challenger has a USP only if its run names a line of business.",
        strong=[0],
    )


def chart_method_1(segment: Segment) -> Iterator[Chart]:
    years = segment.rows("usp_series").having("expected").sorted("opening")
    if not years:
        return
    span = np.array([0.0, years["opening"][-1]])
    yield Chart(
        "Method 1: outcomes against opening provisions",
        [
            Series("Financial years", years["opening"], years["outcome"], "dots", 0),
            Series("Fitted", span, [0.0, years["expected"][-1]], "dashed", "ink"),
        ],
        Axis("Opening provision"),
        Axis("Outcome"),
        "The method assumes a straight line through zero.",
    )
    normal = np.array([NormalDist().inv_cdf((rank + 0.5) / len(years)) for rank in range(len(years))])
    yield Chart(
        "Method 1: quantile plot of the residuals",
        [
            Series("", normal, np.sort(years["residual"]), "dots", 0),
            Series("", normal[[0, -1]], normal[[0, -1]], "dashed", "ink"),
        ],
        Axis("Normal quantile", "number"),
        Axis("Standardised residual", "number"),
        "Lognormal outcomes lie along the line.",
    )
