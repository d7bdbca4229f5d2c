"""The tables of the attritional / large split and of the claim-by-claim models."""

from .table import Table

THRESHOLDS = Table(
    "thresholds",
    "A segment that was split. With a cost index the threshold is that of the newest origin. `sample_size` counts "
    "the positive claim amounts behind it. `claims_above` are above it now, and `claims_crossed` have been at some "
    "time. The shares are of the segment's positive claims: `excess_share` is their money above the threshold, and "
    "`amount_share` the whole of the claims above it. `quantile` is empty for a fixed threshold.",
    {
        "segment": "text",
        "threshold": "amount",
        "claims_above": "integer",
        "previous_threshold": "amount",
        "quantile": "ratio",
        "scope": "text",
        "basis": "text",
        "mode": "text",
        "sample_size": "integer",
        "claims_crossed": "integer",
        "claim_share": "ratio",
        "amount_share": "ratio",
        "excess_share": "ratio",
    },
    keys=("segment",),
)

THRESHOLD_DIAGNOSTICS = Table(
    "threshold_diagnostics",
    "An amount that could be the threshold, with at least ten claims above it, and 95% bands. `quantile` marks the "
    "five usual candidates; the other points are for plots. Above a good threshold the mean excess is a straight "
    "line, and Hill's estimate, `gpd_xi` and `gpd_modified_scale` are level.",
    {
        "segment": "text",
        "point": "integer",
        "quantile": "ratio",
        "threshold": "amount",
        "claims_above": "integer",
        "mean_excess": "amount",
        "mean_excess_low": "amount",
        "mean_excess_high": "amount",
        "hill": "number",
        "hill_low": "number",
        "hill_high": "number",
        "gpd_xi": "number",
        "gpd_modified_scale": "amount",
    },
    keys=("segment", "point"),
)

LARGE_CLAIMS = Table(
    "large_claims",
    "A claim that has crossed its origin's threshold, largest first. `period` is when it crossed, and `new` says "
    "that this was after the previous closing. `large_paid` and `large_incurred` are its part in the large layer; "
    "`moved` is what it had paid before crossing, which the whole modes take out of the attritional layer. "
    "Where the data have no identifier, `claim` is the row of the input file.",
    {
        "segment": "text",
        "rank": "integer",
        "claim": "text",
        "origin": "text",
        "period": "text",
        "new": "flag",
        "open": "flag",
        "threshold": "amount",
        "paid": "amount",
        "case_reserve": "amount",
        "large_paid": "amount",
        "large_incurred": "amount",
        "moved": "amount",
    },
    keys=("segment", "rank"),
)

LARGE_CLAIM_RESERVES = Table(
    "large_claim_reserves",
    "An open or entered large claim's reserve in the large layer, beside the part of its case reserve that is in "
    "that layer, largest first. `treatment` is `similar`, `severity`, `case` or `entered`. A claim valued by similar "
    "ones has its `peer_class`, and its whole final cost: the mean, and the 5% and 95% quantiles.",
    {
        "segment": "text",
        "method": "text",
        "rank": "integer",
        "claim": "text",
        "origin": "text",
        "treatment": "text",
        "case_reserve": "amount",
        "reserve": "amount",
        "peer_class": "integer",
        "ultimate": "amount",
        "ultimate_low": "amount",
        "ultimate_high": "amount",
    },
    keys=("segment", "method", "rank"),
)

PEER_CLASSES = Table(
    "peer_classes",
    "Claims that were open and alike at one `age`, in months since their report, and today's open claims that are "
    "valued by them. Amounts are means for one claim, before any threshold; the peers' are in the money of the newest "
    "origin. `peer_paid` and `peer_case_reserve` are as they then stood; `peer_to_come` is the estimate for those "
    "still open. `reserve` is the sum for today's claims, in the layer.",
    {
        "segment": "text",
        "layer": "text",
        "method": "text",
        "peer_class": "integer",
        "age": "integer",
        "peers": "integer",
        "peer_paid": "amount",
        "peer_case_reserve": "amount",
        "peer_paid_since": "amount",
        "peer_to_come": "amount",
        "claims": "integer",
        "paid": "amount",
        "case_reserve": "amount",
        "to_come": "amount",
        "reserve": "amount",
    },
    keys=("segment", "layer", "method", "peer_class"),
)

SEVERITY_FITS = Table(
    "severity_fits",
    "A family fitted to the excesses over the threshold, by rising AIC, before any splice. It fills the columns of "
    "its own parameters. `mean` is that of the excess, empty if it is infinite. The p-values come from simulated "
    "refits; a sample with censored claims has AIC only. `objection` says why a mean is unfit for a reserve.",
    {
        "segment": "text",
        "layer": "text",
        "method": "text",
        "family": "text",
        "chosen": "flag",
        "claims": "integer",
        "censored": "integer",
        "sample_mean": "amount",
        "mean": "amount",
        "aic": "number",
        "kolmogorov_smirnov": "number",
        "kolmogorov_smirnov_p": "number",
        "cramer_von_mises": "number",
        "cramer_von_mises_p": "number",
        "anderson_darling": "number",
        "anderson_darling_p": "number",
        "objection": "text",
        "rate": "number",
        "shape": "number",
        "scale": "number",
        "mu": "number",
        "sigma": "number",
        "xi": "number",
        "beta": "number",
        "alpha": "number",
    },
    keys=("segment", "layer", "method", "family"),
)

SEVERITY_PLOTS = Table(
    "severity_plots",
    "One of up to 100 final excesses, against the distribution that is used. The quantile plot sets `excess` against "
    "`fitted_excess`; the distribution functions set `probability` and `fitted_probability` against `excess`.",
    {
        "segment": "text",
        "layer": "text",
        "method": "text",
        "rank": "integer",
        "excess": "amount",
        "probability": "number",
        "fitted_excess": "amount",
        "fitted_probability": "number",
    },
    keys=("segment", "layer", "method", "rank"),
)

SEVERITY_QUANTILES = Table(
    "severity_quantiles",
    "One of up to 24 points of the quantile plot of a fitted family, before any splice.",
    {
        "segment": "text",
        "layer": "text",
        "method": "text",
        "family": "text",
        "rank": "integer",
        "excess": "amount",
        "fitted_excess": "amount",
    },
    keys=("segment", "layer", "method", "family", "rank"),
)

CLAIM_RESERVE_PARTS = Table(
    "claim_reserve_parts",
    "A part of a claim-by-claim reserve at one level of its simulated distribution: `known` and `unknown` claims, "
    "which add up to `gross`; `recoveries`; and `ceded` and `net` of reinsurance, before recoveries. The means add "
    "up, the quantiles do not. Without runs there is one row, with no level. The standard deviation is empty "
    "where the severity has no finite variance.",
    {
        "segment": "text",
        "layer": "text",
        "method": "text",
        "part": "text",
        "level": "ratio",
        "mean": "amount",
        "standard_deviation": "amount",
        "value_at_risk": "amount",
        "tail_value_at_risk": "amount",
    },
    keys=("segment", "layer", "method", "part", "level"),
)
