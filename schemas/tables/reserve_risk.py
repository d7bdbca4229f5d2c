"""The tables of the one-year reserve risk and of the undertaking-specific parameters (USP).

A one-year `method` is `merz_wuthrich`, `eclrm`, `glm`, `bootstrap_mack` or `bootstrap_odp`. All run on whole years
up to the last financial year end, undiscounted and gross of reinsurance.
"""

from .table import Table

RESERVE_RISK = Table(
    "reserve_risk",
    "A segment's reserve risk at the year end `as_at`, by Merz-Wüthrich. `reserve` is the plain chain ladder's; "
    "`booked_reserve` is that of the same origins, and empty between year ends. `approximation` should stay under "
    "0.1. `usp` is the one selected, and is `indicative` until every requirement of `usp_method` is met.",
    {
        "segment": "text",
        "as_at": "text",
        "origins": "integer",
        "developments": "integer",
        "booked_reserve": "amount",
        "reserve": "amount",
        "one_year_error": "amount",
        "run_off_error": "amount",
        "approximation": "number",
        "risk_segment": "text",
        "standard_sigma": "ratio",
        "usp": "ratio",
        "usp_method": "text",
        "indicative": "flag",
    },
    keys=("segment",),
)

ONE_YEAR_ERRORS = Table(
    "one_year_errors",
    "The standard error of next year's claims development result by one method, beside that of the whole run-off "
    "where the method has one. The origin is empty for the total. `cv` is `one_year_error` over `reserve`.",
    {
        "segment": "text",
        "method": "text",
        "origin": "text",
        "reserve": "amount",
        "one_year_error": "amount",
        "run_off_error": "amount",
        "cv": "ratio",
    },
    keys=("segment", "method", "origin"),
)

RISK_RUN_OFF = Table(
    "risk_run_off",
    "The standard error of the claims development result of a future year, seen from today; year 1 is the next. "
    "`remaining_error` is that of this year and all later ones. The squares add up to Mack's.",
    {"segment": "text", "year": "integer", "standard_error": "amount", "remaining_error": "amount"},
    keys=("segment", "year"),
)

ONE_YEAR_LOSSES = Table(
    "one_year_losses",
    "At one level, the simulated loss of the next year: the rise in the ultimate. The origin is empty for the total, "
    "whose `value_at_risk` at 0.995 is the capital. `low` to `high` is the central interval of `interval_level`.",
    {
        "segment": "text",
        "method": "text",
        "origin": "text",
        "level": "ratio",
        "mean": "amount",
        "standard_deviation": "amount",
        "median": "amount",
        "low": "amount",
        "high": "amount",
        "value_at_risk": "amount",
        "tail_value_at_risk": "amount",
        "simulations": "integer",
        "monte_carlo_error": "amount",
    },
    keys=("segment", "method", "origin", "level"),
)

ONE_YEAR_CURVES = Table(
    "one_year_curves",
    "A point for the charts of a simulated total loss: the `probability` of one up to `amount`, and the mean "
    "`density` around it.",
    {"segment": "text", "method": "text", "amount": "amount", "probability": "ratio", "density": "number"},
    keys=("segment", "method", "amount"),
)

USPS = Table(
    "usps",
    "A reserve sigma: `usp` = `credibility` x `sigma` + (1 - `credibility`) x `standard_sigma`. Only `method_1` and "
    "`method_2` are `regulatory`; `method_1_gamma`, `method_1_pareto` and the one-year methods are for comparison. "
    "Method 1's `sigma` includes its small-sample factor. `reason` says why a row has no `usp`.",
    {
        "segment": "text",
        "method": "text",
        "regulatory": "flag",
        "years": "integer",
        "sigma": "ratio",
        "credibility": "ratio",
        "standard_sigma": "ratio",
        "usp": "ratio",
        "selected": "flag",
        "indicative": "flag",
        "status": "text",
        "reason": "text",
    },
    keys=("segment", "method"),
)

RISK_HISTORY = Table(
    "risk_history",
    "A method run again at the end of a `financial_year`, on the `years` of data known then and today's settings: "
    "`merz_wuthrich` (method 2), `eclrm` or `method_1`, at the latest year end and up to ten before. `expected` and "
    "`actual` are the next year's payments on those origins, and `development_result` the fall in their ultimate.",
    {
        "segment": "text",
        "method": "text",
        "financial_year": "integer",
        "years": "integer",
        "reserve": "amount",
        "one_year_error": "amount",
        "sigma": "ratio",
        "usp": "ratio",
        "expected": "amount",
        "actual": "amount",
        "development_result": "amount",
    },
    keys=("segment", "method", "financial_year"),
)

USP_REQUIREMENTS = Table(
    "usp_requirements",
    "A requirement on the data of a regulatory method. A `count` that is not met rules the method out; a `check` or "
    "an `attestation` that is not met leaves its result indicative.",
    {
        "segment": "text",
        "method": "text",
        "requirement": "text",
        "kind": "text",
        "description": "text",
        "required": "integer",
        "found": "integer",
        "met": "flag",
    },
    keys=("segment", "method", "requirement"),
)

USP_SERIES = Table(
    "usp_series",
    "A financial year of method 1, by the year in which it ends. `opening` is the provision at its start; `outcome` "
    "is the year's payments and the provision at its end, for the same origins. `basis` is `best_estimate`, "
    "`reserve` or `settings`. `expected` and the standardised `residual` are those of the lognormal fit.",
    {
        "segment": "text",
        "financial_year": "integer",
        "basis": "text",
        "opening": "amount",
        "outcome": "amount",
        "expected": "amount",
        "residual": "number",
    },
    keys=("segment", "financial_year"),
)

USP_FITS = Table(
    "usp_fits",
    "The parameters of method 1 under one distribution, named as in Annex XVII of Delegated Regulation (EU) 2015/35. "
    "`sigma_hat` is before the small-sample factor, and `objective` is the minimum reached.",
    {
        "segment": "text",
        "law": "text",
        "delta": "number",
        "gamma": "number",
        "beta": "number",
        "sigma_hat": "ratio",
        "objective": "number",
    },
    keys=("segment", "law"),
)

USP_PROFILES = Table(
    "usp_profiles",
    "The lowest objective of method 1 at one value of delta. A flat profile means that the data do not fix delta.",
    {"segment": "text", "law": "text", "delta": "number", "objective": "number"},
    keys=("segment", "law", "delta"),
)

USP_TESTS = Table(
    "usp_tests",
    "A test of method 1's assumptions, at 5%: `intercept`, `shapiro_wilk` or `anderson_darling`. `variance` is for "
    "information, so its `passed` is empty. The `statistic` of the two regressions is their R squared.",
    {"segment": "text", "test": "text", "statistic": "number", "p_value": "number", "passed": "flag"},
    keys=("segment", "test"),
)

CLAIM_DELAYS = Table(
    "claim_delays",
    "A delay in calendar months: `accident_to_report`, or for closed claims `report_to_closing` and "
    "`accident_to_closing`. Claims yet to be reported or closed are absent, so the true delays are longer.",
    {
        "segment": "text",
        "delay": "text",
        "claims": "integer",
        "mean": "number",
        "median": "number",
        "upper_quartile": "number",
        "percentile_95": "number",
        "longest": "number",
    },
    keys=("segment", "delay"),
)

CLAIM_ASSOCIATIONS = Table(
    "claim_associations",
    "Cramér's V between two traits of the claims, from 0 (unrelated) to 1; empty where one does not vary. The "
    "traits are `origin_year`, `size`, `status` and the delays, with sizes and delays cut into deciles.",
    {"segment": "text", "trait": "text", "other": "text", "claims": "integer", "cramers_v": "number"},
    keys=("segment", "trait", "other"),
)
