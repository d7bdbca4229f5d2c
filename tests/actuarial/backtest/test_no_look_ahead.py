"""Nothing that happened after a cut may reach a forecast made at it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from closebook.actuarial.triangles.calendar import Calendar
from closebook.actuarial.triangles.segment import Exposure, Inflation
from closebook.stages.backtest.rolling import backtest_segment
from support.builders import booking_for, context_for, simulated_claims
from support.figures import Stored
from support.large_claims import from_movements

QUARTERS = Calendar.spanning(2019 * 12, 2021 * 12 + 11, "quarter")
YEARS_BY_QUARTER = Calendar.spanning(2015 * 12, 2021 * 12 + 11, "year", "quarter")
HOLDOUT = 2

SETTINGS = """
[large_claims]
quantile = 0.85
mode = "{mode}"
scope = "global"
index = "cpi"
[methods.frequency_severity]
simulations = 50
[methods.indexed]
method = "chain_ladder"
inflation = "cpi"
[selection]
methods = ["three_views", "cape_cod"]
[backtest]
cuts = 1
holdout = 2
simulations = 50
all_methods = true
"""


def after_the_cut_changed(claims, calendar, stream):
    """Other payments, case reserves and closing dates after the cut, movements added and dropped, and late claims."""
    cut = calendar.cut(HOLDOUT).valuation
    later = claims["month"] > cut
    closes_later = ~(claims["closed_month"] <= cut)
    changed = claims.assign(
        paid=claims["paid"].mask(later, stream.normal(2e3, 1e4, len(claims))),
        case_reserve=claims["case_reserve"].mask(later, stream.exponential(2e4, len(claims))),
        closed_month=claims["closed_month"].mask(closes_later, cut + 1 + (claims["claim"] + stream.integers(9)) % 9),
    )[~later | (stream.random(len(claims)) < 0.7)]
    added = changed.sample(200, random_state=stream).assign(month=cut + stream.integers(1, 7, 200), paid=3e4)
    added = added.assign(month=np.maximum(added["month"], added["origin_month"]))
    late = added.assign(claim=-1 - np.arange(200), closed_month=np.nan)
    return pd.concat([changed, added, late])


def segment_of(claims, calendar, earned, rates, by_period, name):
    whole = np.add.reduceat(earned, calendar.periods[:, 0])
    premium = Exposure(whole, by_period=earned if by_period else None)
    inflation = {"cpi": Inflation(rates, np.array([0.01]))}
    return from_movements(claims, calendar, name=name, exposures={"premium": premium}, inflation=inflation)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("calendar", "mode", "by_period"),
    [
        (QUARTERS, "whole_restated", False),
        (YEARS_BY_QUARTER, "excess", True),
        (YEARS_BY_QUARTER, "whole_at_crossing", False),
    ],
)
@settings(max_examples=3)
@given(seed=st.integers(0, 2**32 - 1))
def test_changing_anything_after_a_cut_leaves_its_forecasts_as_they_were(calendar, mode, by_period, seed):
    stream, periods = np.random.default_rng(seed), calendar.latest_period + 1
    later = np.arange(periods) >= periods - HOLDOUT
    earned, rates = stream.uniform(1e5, 2e5, periods), stream.uniform(0, 0.02, periods)
    books = [simulated_claims(calendar, 700, seed + number) for number in range(2)]
    changed = [after_the_cut_changed(claims, calendar, stream) for claims in books]

    def stored(books, earned, rates):
        own, peer = (
            segment_of(each, calendar, earned, rates, by_period, name) for each, name in zip(books, "AB", strict=True)
        )
        return Stored(backtest_segment(context_for(own, SETTINGS.format(mode=mode)), own.with_peers([peer])))

    first, second = stored(books, earned, rates), stored(changed, earned * (1 + 4 * later), rates + 0.2 * later)
    assert first["backtest_cuts"]["booked_split"].item()
    assert {"booked", "cape_cod", "indexed", "frequency_severity", "bootstrap"} <= set(first["backtest"]["method"])
    assert not np.allclose(first["backtest_totals"]["actual"], second["backtest_totals"]["actual"])
    for name, columns in {
        "backtest": ["layer", "method", "cut", "horizon", "origin", "predicted"],
        "backtest_totals": ["lower", "upper"],
        "backtest_cuts": ["threshold"],
    }.items():
        pd.testing.assert_frame_equal(first[name][columns], second[name][columns], check_exact=True)


@pytest.mark.slow
def test_a_cut_foresees_what_a_closing_on_that_date_would_have_booked():
    claims, then = simulated_claims(YEARS_BY_QUARTER, 700), replace(YEARS_BY_QUARTER.cut(5), is_cut=False)
    text = "[large_claims]\nquantile = 0.85\n[methods.frequency_severity]\nsimulations = 0\n[backtest]\ncuts = 2"
    today, past = from_movements(claims, YEARS_BY_QUARTER), from_movements(claims, then)
    rows = Stored(backtest_segment(context_for(today, text), today))["backtest"].query("method == 'booked'")
    booking = booking_for(context_for(past, text), past)
    assert set(booking.whole_parts) == {"attritional", "large"}
    for layer, part in booking.whole_parts.items():
        predicted = rows[(rows["cut"] == "2020-09-30") & (rows["layer"] == layer)].pivot(
            index="origin", columns="horizon", values="predicted"
        )
        assert predicted.to_numpy() == pytest.approx(part.flows[:, :4])
