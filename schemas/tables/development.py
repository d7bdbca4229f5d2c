"""The tables behind a development pattern.

They are given for each chain ladder, and for any other run whose pattern rests on choices of its own.
A step goes by the development that it leaves, counted from 0.
"""

from .table import Kind, Table

_RUN: dict[str, Kind] = {"segment": "text", "layer": "text", "method": "text"}

LINK_RATIOS = Table(
    "link_ratios",
    "A link ratio, which is empty if its base is not positive. `status` is `used`, `excluded`, `outside_window` or "
    "`skipped`. `smoothed` replaces the ratio where it is given. `deviation` is its distance from the selected "
    "factor in weighted standard deviations. `sensitivity` is the change in the total ultimate if the status is "
    "reversed, and `sensitive` marks one above the run's threshold. `kept` marks one that is included by hand, and "
    "`reason` is that of the judgement on it.",
    {
        **_RUN,
        "origin": "text",
        "development": "integer",
        "ratio": "number",
        "smoothed": "number",
        "status": "text",
        "deviation": "number",
        "sensitivity": "ratio",
        "sensitive": "flag",
        "kept": "flag",
        "reason": "text",
    },
    keys=(*_RUN, "origin", "development"),
)

FACTORS = Table(
    "factors",
    "A development of a pattern, with the selected factor that leaves it; the last has none. `age` is in months. "
    "`source` is an average, a curve, `entered`, `partly_entered` (for some of the step's months), `tail` (entered "
    "from an age), `stable`, `previous`, `user`, `pattern` or `fallback`. `in_tail` marks the steps beyond the "
    "triangle. The standard deviations are those of the link ratios in use. `judged` marks a step with a choice of its "
    "own, and `reason` is that of the choice.",
    {
        **_RUN,
        "triangle": "text",
        "development": "integer",
        "age": "integer",
        "factor": "number",
        "source": "text",
        "in_tail": "flag",
        "to_ultimate": "number",
        "developed": "ratio",
        "simple_deviation": "number",
        "weighted_deviation": "number",
        "judged": "flag",
        "reason": "text",
    },
    keys=(*_RUN, "development"),
)

FACTOR_CANDIDATES = Table(
    "factor_candidates",
    "A factor that could be selected for a step: an average, the user's or a curve's. An undefined one has no row.",
    {**_RUN, "candidate": "text", "development": "integer", "factor": "number"},
    keys=(*_RUN, "candidate", "development"),
)

FACTOR_CURVES = Table(
    "factor_curves",
    "A curve through the selected factors. It is empty with fewer than two factors above 1.",
    {**_RUN, "curve": "text", "a": "number", "b": "number", "r_squared": "number"},
    keys=(*_RUN, "curve"),
)

FACTOR_TESTS = Table(
    "factor_tests",
    "The tests of proportionality and stability of a step. `finding` is `passes`, `too few points`, or those that "
    "fail among `intercept`, `correlation`, `scatter` and `trend`.",
    {
        **_RUN,
        "development": "integer",
        "pairs": "integer",
        "intercept_p": "number",
        "r_squared": "number",
        "ratio_cv": "number",
        "trend_p": "number",
        "finding": "text",
    },
    keys=(*_RUN, "development"),
)

RATIO_TRIANGLES = Table(
    "ratio_triangles",
    "A cell of one cumulative triangle over another, on the total layer. A cell whose divisor is zero has no row.",
    {"segment": "text", "ratio": "text", "origin": "text", "development": "integer", "value": "number"},
    keys=("segment", "ratio", "origin", "development"),
)
