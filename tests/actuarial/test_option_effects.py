"""Every option that a method accepts moves something, alone and under each of the method's own switches."""

from functools import cache
from typing import Literal, get_args, get_origin

import numpy as np
import pytest

from closebook.actuarial.development.options import DevelopmentOptions
from closebook.actuarial.errors import InputError
from closebook.actuarial.large_claims.options import LargeClaimOptions
from closebook.actuarial.large_claims.split import split
from closebook.actuarial.options import Conventions, parse_options
from closebook.actuarial.registry import get_method, method_names, run_method
from closebook.actuarial.selection.runs import MethodRun, resolve_method_defaults
from closebook.actuarial.triangles.calendar import Calendar
from closebook.actuarial.triangles.segment import Exposure, Inflation, SegmentData
from closebook.actuarial.triangles.triangle import Triangle
from closebook.schemas.releases.stored import read_stored
from support.large_claims import START, from_movements, simulated_movements

CALENDAR = Calendar.spanning(START, START + 83)
SHARES = {12: 0.3, 24: 0.6, 48: 0.9, 96: 1.0}

VALUES = {
    "triangle": "incurred",
    "window": 2,
    "exclude": [["2024", 0]],
    "exclude_diagonals": ["2027"],
    "include": [["2023", 0]],
    "smooth": [{"kind": "geometric", "cells": [["2023", 0], ["2024", 1]]}],
    "select": {1: 1.5},
    "user_factors": [2.0, 1.5, 1.2, 1.1, 1.05, 1.01],
    "curve_weights": {"exponential": {0: 0}},
    "tail": 1.1,
    "tail_weight": 1.0,
    "pattern": SHARES,
    "inflation": "cost",
    "future_inflation": 0.2,
    "gross_up": {"missing_share": 0.3},
    "development": {"paid": {"window": 2}},
    "exposure": "policies",
    "volume": "policies",
    "premium": {"select": {0: 1.5}},
    "count": {"window": 1},
    "averages": {"window": 1},
    "ratios": 0.9,
    "priors": [1000.0] * 7,
    "from_chain_ladder": 2,
    "claims_trend": 0.05,
    "rate_changes": {"2025-07-01": 0.1},
    "pooled_from_age": 48,
    "claims": {"window": 1},
    "exposure_trend": 0.05,
    "groups": [1, 1, 1, 2, 2, 2, 2],
    "trend_origins": ["2023", "2026"],
    "trend_costs": {"2023": 10.0, "2027": 30.0},
    "cumulative_ratios": SHARES,
    "cumulative_shares": SHARES,
    "cumulative_costs": SHARES,
    "cell_weights": [["2024", 1, 0.1]],
    "exclude_residuals": [["2024", 1]],
    "residual_window": 3,
    "zones": [2],
    "max_development": 10,
    "shape": 2.0,
    "scale": 20.0,
    "future_index": 0.1,
    "origin_decay": 0.2,
    "paid_factors": {0: 3.0},
    "incurred_factors": {0: 3.0},
    "trend_window": 3,
    "rate": 0.5,
    "count_pattern": SHARES,
    "count_tail": 1.3,
    "trials": 100,
    "probability": 0.1,
    "parameters": {"rate": 1e-5},
    "max_claim": 60_000.0,
    "knot": 80_000.0,
    "splice_mean": 90_000.0,
    "experience_until": "2027-12-31",
    "cost_by_age": {12: 2.0},
    "very_large_threshold": 50_000.0,
    "settlement_pattern": [0.5, 0.5],
    "simulations": 30,
    "reinsurance": {"quota_share": {"cession": 0.3}},
    "drop_out_share": 0.5,
    "drop_out_cost": 0.1,
    "index": "cost",
    "nil_probability": 0.3,
}
"""For the options whose type suggests no other value."""

COMPANIONS = {
    "include": {"window": 2},
    "user_factors": {"select": {0: "user"}},
    "curve_weights": {"tail": {"curve": "exponential"}},
    "tail_weight": {"tail": 1.1, "select": {4: "exponential"}},
    "policy_months": {"rate_changes": {"2025-07-01": 0.1}},
    "refit": {"window": 2},
}
"""Options that refine another choice, with that choice."""

UNVARIED = {
    "zero_base": "needs a cell at zero",
    "nonpositive_base": "needs early amounts that are small beside the noise",
    "negative_mean": "needs a factor under 1",
    "trailing_years": "needs an interim closing on claims",
    "allow_for_delay": "needs a line that starts at zero",
    "count_law": "needs over-dispersed counts",
    "gof_simulations": "sets the precision of the p-values",
    "min_claims": "is a limit",
    "entered": "needs a claim's identifier",
    "pinned": "is written by a closing",
    "sensitivity_threshold": "is read by the review of a chain ladder, and refused elsewhere",
}
"""Each has a test with its own subject, on data that can show it."""

BY_VOLUME = ("average", "smooth", "select", "user_factors", "tail_weight", "inflation")
"""Mack's model has volume averages: these reach only a fitted tail, and a note says that the reserve differs."""

REQUIRED = {name: {"ratios": 0.7} for name in ("bornhuetter_ferguson", "benktander", "expected_loss")}
REQUIRED |= {name: {"gof_simulations": 19} for name in ("frequency_severity", "claim_by_claim")}

# The challengers take seconds for each run, and the search's rules serve its tables as much as its reserve.
NAMES = [name for name in method_names() if not get_method(name).challenger and name != "assumption_search"]


@cache
def data_for(name):
    stream = np.random.default_rng(0)
    reached, sizes = 1 - np.exp(-((CALENDAR.ages / 26) ** 1.2)), stream.uniform(800, 1200, (7, 1))

    def develop(levels, shape=15):
        return Triangle.from_increments(CALENDAR, np.diff(levels, prepend=0) * stream.gamma(shape, 1 / shape, (7, 7)))

    premium = develop(1.4 * sizes * reached**0.1, 300)
    fields = {
        "exposures": {"premium": Exposure(premium.latest), "policies": Exposure(stream.uniform(900, 1500, 7))},
        "inflation": {"cost": Inflation(stream.uniform(0, 0.1, 7), np.array([0.03]))},
        "conventions": Conventions(simulations=8),
    }
    if get_method(name).needs_claims:
        data = from_movements(simulated_movements(2, 300, periods=28), CALENDAR, **fields)
        return split(data, LargeClaimOptions(threshold=20_000)).large if name == "frequency_severity" else data
    case = Triangle(CALENDAR, sizes * 0.6 * (1 - reached) * stream.gamma(30, 1 / 30, (7, 7)))
    triangles = {"paid": develop(sizes * reached), "count": develop(sizes * reached**0.5 / 10), "premium": premium}
    closed = triangles["count"].cumulative * reached * stream.uniform(0.8, 0.9, (7, 1))
    triangles |= {"closed_count": Triangle(CALENDAR, closed), "alae": develop(sizes * reached**2 / 10)}
    return SegmentData({**triangles, "case_reserve": case}, **fields)


def list_switches(field):
    """The other values of a flag or a choice of words."""
    kinds = (field.annotation, *get_args(field.annotation))
    words = [word for kind in kinds if get_origin(kind) is Literal for word in get_args(kind)]
    return [value for value in ((True, False) if field.annotation is bool else words) if value != field.default]


def vary(key, field):
    if key in VALUES and get_origin(field.annotation) is not Literal:
        return VALUES[key]
    if switches := list_switches(field):
        return switches[0]
    if isinstance(field.default, int):
        return field.default + 2
    return field.default / 2 or 0.5 if isinstance(field.default, float) else None


def show(name, options):
    """All that a user could see of a run; ``None`` if it is refused."""
    try:
        estimate = run_method(name, data_for(name), parse_options(get_method(name).options, options))
    except InputError:
        return None
    if not estimate.applicable:
        return None
    figures = [estimate.ultimate, estimate.flows, estimate.total_standard_error or 0]
    figures += [estimate.law.quantile([0.1, 0.9])] if estimate.law else []
    figures += [detail.values for detail in estimate.details.values()]
    warnings = [note.message for note in estimate.notes if note.severity == "warning"]
    return np.concatenate([np.ravel(each) for each in figures]).astype(np.float32).tobytes(), warnings


def find_idle(name, switches):
    """The options that are accepted and move nothing."""
    for key, field in get_method(name).options.model_fields.items():
        if key in UNVARIED or key in switches or (name == "mack" and key in BY_VOLUME):
            continue
        if key == "applies_to" and switches.get("law") == "normal":
            continue  # A normal reserve and a normal ultimate are one and the same.
        value = vary(key, field)
        assert value is not None, f"give {key} a value in VALUES"
        context = {**REQUIRED.get(name, {}), **switches, **COMPANIONS.get(key, {})}
        if (after := show(name, {**context, key: value})) is not None and after == show(name, context):
            yield key


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_every_option_has_an_effect_or_is_refused(name):
    method = get_method(name)
    assert show(name, REQUIRED.get(name, {})) is not None
    contexts = [{}]
    # A fit of the claims is too slow to repeat under each switch, and an average chooses among the same ratios.
    for key, field in {} if method.needs_claims else method.options.model_fields.items():
        if key != "average" and (key not in DevelopmentOptions.model_fields or get_origin(field.annotation) is Literal):
            contexts += [{key: value} for value in list_switches(field) if key not in UNVARIED]
    assert [(switches, key) for switches in contexts for key in find_idle(name, switches)] == []


def test_an_unread_option_is_refused_with_its_remedy_but_opens_in_a_stored_closing():
    table = {"method": "average_cost", "blend": False, "window": 1}
    with pytest.raises(InputError, match=r"window would do nothing.*under count or averages"):
        parse_options(MethodRun, table)
    assert read_stored(MethodRun, table).options.window == 1
    with pytest.raises(InputError, match="set it on a chain ladder"):
        parse_options(MethodRun, {"method": "mack", "sensitivity_threshold": 2})


def test_a_chain_ladder_lends_no_choice_that_would_be_refused():
    ladders = {
        "chain_ladder": {"window": 3, "tail": 1.1, "sensitivity_threshold": 2},
        "premiums": {"method": "chain_ladder", "triangle": "premium", "window": 2},
    }
    tables = {**ladders, "de_vylder": {}, "clark": {}, "cape_cod": {}, "average_cost": {"blend": False}}
    runs = {name: parse_options(MethodRun, table).options for name, table in resolve_method_defaults(tables).items()}
    assert [runs[name].window for name in ("de_vylder", "average_cost", "cape_cod")] == [None, None, 3]
    assert runs["de_vylder"].tail == 1.1 and runs["cape_cod"].premium.window == 2
