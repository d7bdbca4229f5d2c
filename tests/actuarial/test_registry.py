"""What holds for every registered method, present or future."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from closebook.actuarial.options import Conventions
from closebook.actuarial.registry import get_method, method_names, run_method
from closebook.actuarial.triangles.calendar import Calendar
from closebook.actuarial.triangles.segment import Exposure, SegmentData
from closebook.actuarial.triangles.triangle import Triangle
from closebook.stages.quick_reserve import parse_request, reserve_table
from support.reference import outside_data, segment
from support.schedule_p import squares

BEYOND_AMOUNTS = ("berquist_sherman", "disposal_rate", "ratio_to_claims")
FEW_RUNS = Conventions(simulations=50)
PRIORS = {name: {"ratios": 0.7} for name in ("bornhuetter_ferguson", "benktander", "expected_loss")}
# The challengers train networks, and the claim-level methods need claims: each has these tests with its own.
ON_TRIANGLES = [name for name in method_names() if not (get_method(name).challenger or get_method(name).needs_claims)]


def run(name, data):
    return run_method(name, replace(data, conventions=FEW_RUNS), get_method(name).options(**PRIORS.get(name, {})))


def simulated(seed, interim, *, scale=1.0, from_increments=False, name="all"):
    """Seven origins; at an interim closing, by quarter with the last one open."""
    stream = np.random.default_rng(seed)
    calendar = Calendar.spanning(24000, 24077 if interim else 24083, "year", "quarter" if interim else "year")
    reached = 1 - np.exp(-((calendar.ages / 26) ** 1.2))
    sizes = stream.uniform(800, 1200, (calendar.origins, 1))
    payments = scale * np.round(sizes * np.diff(reached, prepend=0) * stream.gamma(30, 1 / 30, calendar.shape) + 1)
    case = scale * np.round(sizes * 0.6 * (1 - reached) * stream.gamma(30, 1 / 30, calendar.shape) + 1)
    paid = Triangle.from_increments(calendar, payments) if from_increments else Triangle(calendar, payments.cumsum(1))
    count = Triangle(calendar, np.ceil(sizes * np.sqrt(reached) / 10))
    triangles = {"paid": paid, "case_reserve": Triangle(calendar, case), "count": count}
    triangles["closed_count"] = Triangle(
        calendar, np.floor(sizes * reached * stream.uniform(0.8, 0.9, sizes.shape) / 10)
    )
    triangles["alae"] = Triangle(calendar, payments.cumsum(1) * reached / 10)
    return SegmentData(triangles, name, exposures={"premium": Exposure(scale * 1.4 * sizes[:, 0])})


@pytest.mark.parametrize("name", ON_TRIANGLES)
@settings(max_examples=3)
@given(seed=st.integers(0, 10**6), interim=st.booleans(), scale=st.sampled_from([0.001, 7.3, 1e6]))
def test_scale_basis_flows_and_batch(name, seed, interim, scale):
    data = simulated(seed, interim)
    estimate = run(name, data)
    assert estimate.applicable, estimate.notes
    size = np.abs(estimate.reserve).sum()
    np.testing.assert_allclose(estimate.flows.sum(axis=1), estimate.reserve, atol=1e-9 * size)
    np.testing.assert_array_equal(run(name, simulated(seed, interim, from_increments=True)).reserve, estimate.reserve)
    # The curves and the pivot are found by a search, which stops within about 1e-7 of its optimum.
    np.testing.assert_allclose(
        run(name, simulated(seed, interim, scale=scale)).reserve / scale, estimate.reserve, atol=1e-6 * size
    )

    options = [f"{key}={value}" for key, value in {"simulations": 50, **PRIORS.get(name, {})}.items()]
    request = parse_request([name], options, "0.9")
    batch = reserve_table([simulated(seed + 1, interim, name="other"), data], request)
    assert batch[batch["segment"] == "all"].reset_index(drop=True).equals(reserve_table([data], request))


@pytest.fixture(scope="module")
def schedule_p():
    return {key: square.known() for key, square in squares(outside_data("cas-schedule-p-1988-1997")).items()}


def with_made_up_triangles(data):
    """Schedule P has no counts and no expenses. These follow its amounts, zeros and all."""
    paid, incurred = (np.fmax.accumulate(np.abs(data.triangles[name].cumulative), 1) for name in ("paid", "incurred"))
    closed = np.ceil(np.sqrt(paid))
    made = {"closed_count": closed, "count": np.maximum(closed, np.ceil(np.sqrt(incurred))), "alae": paid**0.8}
    return replace(
        data, triangles={**data.triangles, **{name: Triangle(data.calendar, each) for name, each in made.items()}}
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in method_names() if not get_method(name).challenger])
def test_every_real_triangle_gives_figures_or_a_reason(name, schedule_p):
    assert len(schedule_p) == 779
    for key, data in schedule_p.items():
        estimate = run(name, with_made_up_triangles(data) if name in BEYOND_AMOUNTS else data)
        if not estimate.applicable:
            assert estimate.notes[0].message, key
            continue
        # An origin without premium has no estimate from a method that rests on premium, and a note names it.
        defined = ~np.isnan(estimate.ultimate)
        assert defined.all() or "no_exposure" in {note.code for note in estimate.notes}, key
        assert np.isfinite(estimate.flows[defined]).all(), key
        assert estimate.standard_error is None or np.isfinite(estimate.standard_error[defined]).all(), key
        assert estimate.law is None or np.isfinite(estimate.law.quantile([0.05, 0.995])).all(), key


@pytest.mark.parametrize(("third", "warned"), [("90 170", False), ("0.01 170", True)])
def test_a_wild_standard_error_carries_a_warning(third, warned):
    estimate = run("mack", segment(f"100 180 200 205 / 110 190 215 / {third} / 100"))
    assert ("wild_error" in {note.code for note in estimate.notes}) == warned


@pytest.mark.slow
def test_an_absurd_result_carries_a_warning(schedule_p):
    for name in ("chain_ladder", "mack"):
        assert "absurd_result" in {note.code for note in run(name, schedule_p["othliab", 33499]).notes}
