"""The tables of the backtest.

`cut` is the date of a past valuation, and `horizon` counts development periods after it. An error is the
prediction less the actual, so a positive one means too much reserved. `method` is the name of a run, or `booked`.
"""

from .table import Kind, Table

_RUN: dict[str, Kind] = {"segment": "text", "layer": "text", "method": "text"}
_FORECAST: dict[str, Kind] = {"predicted": "amount", "actual": "amount", "error": "amount", "relative_error": "ratio"}

BACKTEST = Table(
    "backtest",
    "The payments of an origin that a method foresaw at a past cut, `horizon` development periods ahead, beside "
    "those made. `booked` is the selection. An origin that was open at the cut is forecast whole. A cell whose "
    "actual is unknown has no row.",
    {**_RUN, "cut": "text", "horizon": "integer", "origin": "text", **_FORECAST},
    keys=(*_RUN, "cut", "horizon", "origin"),
)

BACKTEST_TOTALS = Table(
    "backtest_totals",
    "The same for all origins together; `period` is the calendar period forecast. A method with a distribution by "
    "period also gives its interval at `interval_level`, and the percentile of the actual.",
    {
        **_RUN,
        "cut": "text",
        "horizon": "integer",
        "period": "text",
        **_FORECAST,
        "lower": "amount",
        "upper": "amount",
        "percentile": "ratio",
    },
    keys=(*_RUN, "cut", "horizon"),
)

BACKTEST_SCORES = Table(
    "backtest_scores",
    "A method's record on a layer. `wape` and `bias` rest on the totals of each cut and horizon, `origin_wape` on "
    "single origins, and `holdout_wape` on the sum of each cut's horizons. Only a method with a forecast at every "
    "cut is ranked, by `wape`, or can pass. `hindsight` lists its settings that are not defaults.",
    {
        **_RUN,
        "rank": "integer",
        "wape": "ratio",
        "bias": "ratio",
        "origin_wape": "ratio",
        "holdout_wape": "ratio",
        "passes": "flag",
        "cuts": "integer",
        "intervals": "integer",
        "covered": "integer",
        "coverage": "ratio",
        "hindsight": "text",
    },
    keys=tuple(_RUN),
)

BACKTEST_CUTS = Table(
    "backtest_cuts",
    "A past valuation, with the large-claim threshold as it would have been set then, and whether the reserve "
    "would have been booked in two layers.",
    {"segment": "text", "cut": "text", "origins": "integer", "threshold": "amount", "booked_split": "flag"},
    keys=("segment", "cut"),
)

BACKTEST_THRESHOLDS = Table(
    "backtest_thresholds",
    "A large-claim quantile: today's threshold and booked reserve under it, and the backtest of the booking, both "
    "layers together. Where the large layer cannot be reserved the booking is unsplit, as `booked_split` and "
    "`cuts_split` show.",
    {
        "segment": "text",
        "quantile": "ratio",
        "threshold": "amount",
        "reserve": "amount",
        "booked_split": "flag",
        "wape": "ratio",
        "bias": "ratio",
        "cuts_split": "integer",
    },
    keys=("segment", "quantile"),
)

SEGMENTATIONS = Table(
    "segmentations",
    "A way to group the segments compared, unsplit. `wape` is that of `method`, which decides the recommendation; "
    "`method_spread` is the range of the methods' total reserves over their median.",
    {
        "segmentation": "text",
        "groups": "integer",
        "method": "text",
        "wape": "ratio",
        "method_spread": "ratio",
        "recommended": "flag",
    },
    keys=("segmentation",),
)

SEGMENTATION_METHODS = Table(
    "segmentation_methods",
    "A method under a segmentation, scored on the finest grouping that all segmentations share. `reserve_gap` is "
    "its reserve less that of the segments as given.",
    {
        "segmentation": "text",
        "method": "text",
        "wape": "ratio",
        "bias": "ratio",
        "reserve": "amount",
        "reserve_gap": "amount",
    },
    keys=("segmentation", "method"),
)

SEGMENTATION_GROUPS = Table(
    "segmentation_groups",
    "A group of a segmentation. `mean_delay` is in months from origin to payment. It is `unsteady` if Mack's error "
    "passes 20% of his reserve; `validation_flags` counts the chain ladder's steps that fail a test. "
    "`best_in_sample` had the lowest WAPE on these very cuts, which flatters it.",
    {
        "segmentation": "text",
        "group": "text",
        "claims": "number",
        "claim_share": "ratio",
        "paid": "amount",
        "paid_share": "ratio",
        "mean_delay": "number",
        "relative_standard_error": "ratio",
        "unsteady": "flag",
        "validation_flags": "integer",
        "best_in_sample": "text",
    },
    keys=("segmentation", "group"),
)
