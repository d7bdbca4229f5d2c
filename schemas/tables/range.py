"""The tables of the distribution of the booked reserve, over its whole run-off."""

from .table import Table

_PLACE = (
    "The segment is empty for the closing's total. `basis` is `undiscounted`, or `discounted` for the present value "
    "of the claims on the risk-free curve."
)

RANGES = Table(
    "ranges",
    f"The distribution of a booked reserve. {_PLACE} `low` to `high` is the central interval of `interval_level`. "
    "`simulations` and the `monte_carlo_error` of an unaligned mean are empty for a distribution with a formula. "
    "Adding `paid` to a mean or quantile gives that of the ultimate.",
    {
        "segment": "text",
        "basis": "text",
        "source": "text",
        "paid": "amount",
        "mean": "amount",
        "standard_deviation": "amount",
        "cv": "ratio",
        "median": "amount",
        "interval_level": "ratio",
        "low": "amount",
        "high": "amount",
        "simulations": "integer",
        "monte_carlo_error": "amount",
    },
    keys=("segment", "basis"),
)

RANGE_LEVELS = Table(
    "range_levels",
    f"The value at risk of a booked reserve at one level, and the mean beyond it. {_PLACE} `diversification`, "
    "on the total, is the sum of the segments' values at risk less its own.",
    {
        "segment": "text",
        "basis": "text",
        "level": "ratio",
        "value_at_risk": "amount",
        "tail_value_at_risk": "amount",
        "diversification": "amount",
    },
    keys=("segment", "basis", "level"),
)

RANGE_CURVES = Table(
    "range_curves",
    f"A point for the charts of a distribution: the `probability` of an outcome up to `amount`, and the mean "
    f"`density` around it. {_PLACE} A certain amount has no points.",
    {"segment": "text", "basis": "text", "amount": "amount", "probability": "ratio", "density": "number"},
    keys=("segment", "basis", "amount"),
)

RANGE_PARTS = Table(
    "range_parts",
    "At one level, the undiscounted range of a part of a booked reserve: a layer, one of its origins or, from a "
    "bootstrap and on its timing, one of its future development periods (1 is the next). Parts do not add up.",
    {
        "segment": "text",
        "layer": "text",
        "origin": "text",
        "period": "integer",
        "level": "ratio",
        "mean": "amount",
        "standard_deviation": "amount",
        "cv": "ratio",
        "median": "amount",
        "low": "amount",
        "high": "amount",
        "value_at_risk": "amount",
        "tail_value_at_risk": "amount",
    },
    keys=("segment", "layer", "origin", "period", "level"),
)

RANGE_CORRELATIONS = Table(
    "range_correlations",
    "Two segments, in both orders. `assumed` is the closing's one matrix. The other two are Pearson's and "
    "Spearman's coefficients of the simulated reserves, empty if either does not vary.",
    {
        "segment": "text",
        "other": "text",
        "assumed": "number",
        "correlation": "number",
        "rank_correlation": "number",
        "above_threshold": "flag",
    },
    keys=("segment", "other"),
)

RANGE_SURFACE = Table(
    "range_surface",
    "A segment's mean ultimate in one group of simulations. The groups run from the first segment's lowest "
    "outcomes, 0, to its highest, and show whether segments move together in good years or in bad.",
    {"segment": "text", "bin": "integer", "ultimate": "amount"},
    keys=("segment", "bin"),
)
