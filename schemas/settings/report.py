"""Settings of the report."""

from typing import Annotated, Literal

from pydantic import Field

from ...actuarial.options import Options

Colour = Annotated[str, Field(pattern=r"^#[0-9a-fA-F]{6}$")]

OptionalSection = Literal[
    "triangles",
    "claims_handling",
    "development",
    "methods",
    "large_claims",
    "distribution",
    "backtest",
    "search",
    "cash_flows",
    "workings",
    "portfolio",
    "solvency",
    "ifrs17",
    "reserve_risk",
]


class ChartSettings(Options):
    """The look of every chart."""

    background: Colour = "#ffffff"
    """The colour behind a chart, written #rrggbb."""
    colours: tuple[Colour, ...] = Field(
        ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#6b7280", "#b8a400"), min_length=2
    )
    """The colours of the series, in order. The default follows Okabe and Ito's palette for colour-blind readers."""
    legend: Literal["top", "bottom", "right", "none"] = "bottom"
    """Where the legend stands."""
    legend_colour: Colour | None = None
    """The colour behind the legend; by default that of the chart."""


class ReportSettings(Options):
    """How figures are displayed. No result depends on it."""

    scale: Literal["auto", 1, "thousands", "millions"] = "auto"
    """The unit of the amounts in report.html. auto takes the largest that leaves the total reserve four digits."""
    precision: int = Field(0, ge=0, le=12)
    """The decimals of those amounts."""
    separators: Literal["1,234.5", "1 234,5", "1.234,5", "1'234.5"] = "1,234.5"
    """How its tables and charts write a number."""
    omit: tuple[OptionalSection, ...] = ()
    """Sections to leave out of it. The overview, booked figures, warnings, judgements and provenance always stay."""
    groups: dict[str, Annotated[tuple[str, ...], Field(min_length=2)]] = Field(default_factory=dict)
    """Segments whose booked figures, payments and triangles it also shows summed, by the name of each group."""
    charts: ChartSettings = ChartSettings()
    """The colours and legend of its charts."""
