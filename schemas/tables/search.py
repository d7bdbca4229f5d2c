"""The tables of the assumption search.

A candidate is written basis/window/extremes/stability. Developments count the columns of the search, one for
each origin period. Every score is in sample: it was measured on the data that chose the candidate.
"""

from .table import Kind, Table

_PERIMETER: dict[str, Kind] = {"segment": "text", "layer": "text"}

SEARCH_SUMMARY = Table(
    "search_summary",
    "A layer of a segment: the proposed reserve beside the baselines', and the one candidate that did best at all "
    "ages under each lens, beside the paid baseline. `plain_candidate` is the best of the two baselines and case. "
    "Ages are in months. All scores are in sample, so a lead over the baseline is no expected gain.",
    {
        **_PERIMETER,
        "reserve": "amount",
        "paid_baseline_reserve": "amount",
        "incurred_baseline_reserve": "amount",
        "flow_candidate": "text",
        "flow_score": "amount",
        "baseline_flow_score": "amount",
        "ultimate_candidate": "text",
        "mean_age": "number",
        "baseline_mean_age": "number",
        "plain_candidate": "text",
        "plain_mean_age": "number",
        "candidates": "integer",
        "backtests": "integer",
        "mature_origins": "integer",
    },
    keys=("segment", "layer"),
)

SEARCH_CHOICES = Table(
    "search_choices",
    "The candidate that a lens retains at a development, with the in-sample value of the deciding indicator beside "
    "the baseline's. `tied` counts the candidates that were equally good. Under the flow lens, `factor` is the "
    "composite factor out of that development.",
    {
        **_PERIMETER,
        "lens": "text",
        "development": "integer",
        "age": "integer",
        "candidate": "text",
        "indicator": "text",
        "value": "number",
        "baseline_value": "number",
        "observations": "integer",
        "tied": "integer",
        "reason": "text",
        "factor": "number",
        "baseline_factor": "number",
    },
    keys=("segment", "layer", "lens", "development"),
)

SEARCH_RESERVES = Table(
    "search_reserves",
    "An origin's proposed ultimate beside the baselines', for the claims that have occurred, and the sets of "
    "origins that it belongs to.",
    {
        **_PERIMETER,
        "origin": "text",
        "candidate": "text",
        "paid": "amount",
        "ultimate": "amount",
        "reserve": "amount",
        "paid_baseline_reserve": "amount",
        "incurred_baseline_reserve": "amount",
        "target": "amount",
        "in_flow_window": "flag",
        "in_ultimate_window": "flag",
        "mature": "flag",
    },
    keys=("segment", "layer", "origin"),
)

SEARCH_FLOWS = Table(
    "search_flows",
    "The payments that the composite factors and the paid baseline predict for the claims that have occurred, in "
    "a future period as long as an origin period.",
    {**_PERIMETER, "period": "integer", "predicted": "amount", "baseline": "amount"},
    keys=("segment", "layer", "period"),
)

SEARCH_SETTINGS = Table(
    "search_settings",
    "The lines of TOML that adopt a lens's proposal: the ultimate lens's as the reserve, the flow lens's as the "
    "paid pattern. They replace any keys of the same names.",
    {**_PERIMETER, "lens": "text", "settings": "text"},
    keys=("segment", "layer", "lens"),
)

SEARCH_INDICATORS = Table(
    "search_indicators",
    "A candidate's errors at a development, averaged over origins; negative is adverse. The first count goes with "
    "the expected minus actual payments, the second with the boni-mali (`bm`), the third with the ratios of "
    "ultimate to target.",
    {
        **_PERIMETER,
        "candidate": "text",
        "development": "integer",
        "precision": "amount",
        "variability": "amount",
        "prudence": "amount",
        "score": "amount",
        "flow_count": "integer",
        "bm_mean": "amount",
        "bm_ave": "amount",
        "bm_projection": "amount",
        "bm_update": "amount",
        "bm_cumulative": "amount",
        "bm_abs": "amount",
        "variability_ratio": "ratio",
        "bm_count": "integer",
        "ratio": "ratio",
        "ratio_abs_error": "ratio",
        "ratio_count": "integer",
    },
    keys=("segment", "layer", "candidate", "development"),
)

SEARCH_CONVERGENCE = Table(
    "search_convergence",
    "The age in months from which a candidate's ultimate of a mature origin stayed within a band around the "
    "target. A censored origin is still outside it, and is given its next age.",
    {**_PERIMETER, "candidate": "text", "band": "text", "origin": "text", "age": "integer", "censored": "flag"},
    keys=("segment", "layer", "candidate", "band", "origin"),
)

SEARCH_CELLS = Table(
    "search_cells",
    "A candidate's ultimate as estimated when a cell was the latest, and what the next period did to it. `ave` is "
    "expected minus actual; with `projection` and `update` it adds up to `boni_mali`. Negative is adverse. "
    "`increment` is the actual movement of the candidate's triangle in that period. Unless search.detail asks for "
    "more, it has the paid baseline and the single best candidates on all claims.",
    {
        **_PERIMETER,
        "candidate": "text",
        "origin": "text",
        "development": "integer",
        "ultimate": "amount",
        "ave": "amount",
        "projection": "amount",
        "update": "amount",
        "boni_mali": "amount",
        "relative_ave": "ratio",
        "relative_boni_mali": "ratio",
        "age": "integer",
        "increment": "amount",
    },
    keys=("segment", "layer", "candidate", "origin", "development"),
)
