"""The development methods beside the chainladder package, and on the real triangles of Schedule P."""

import numpy as np
import pandas as pd
import pytest

from support.reference import outside_data, segment
from support.schedule_p import squares
from support.studies import codes, developed, method_run, run, study

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:::chainladder")]

THESIS = "casalnuovo-worked-triangle"


@pytest.fixture(scope="module")
def cl():
    import chainladder

    return chainladder


def theirs(cl, data):
    paid = data.triangle("paid")
    origin, development = np.nonzero(paid.known)
    frame = pd.DataFrame(
        {"origin": 2001 + origin, "valued": 2001 + origin + development, "paid": paid.cumulative[paid.known]}
    )
    return cl.Triangle(frame.astype({"origin": str, "valued": str}), "origin", "valued", "paid", cumulative=True)


def their_factors(cl, data, **options):
    return cl.Development(**options).fit(theirs(cl, data)).ldf_.values.ravel()


@pytest.mark.parametrize(
    ("ours", "peer"),
    [
        ({}, {}),
        ({"average": "simple"}, {"average": "simple"}),
        ({"average": "regression"}, {"average": "regression"}),
        ({"window": 4}, {"n_periods": 4}),
        ({"exclude": [[1982, 0]]}, {"drop": ("2002", 12)}),
        ({"average": "volume_ex_high_low"}, {"drop_high": True, "drop_low": True}),
    ],
)
def test_the_factors_agree(cl, ours, peer):
    np.testing.assert_allclose(developed(study("raa"), **ours).factors, their_factors(cl, study("raa"), **peer))


@pytest.mark.parametrize(
    ("method", "ours", "name", "peer"),
    [
        ("bornhuetter_ferguson", {"ratios": 0.7}, "BornhuetterFerguson", {"apriori": 0.7}),
        ("benktander", {"ratios": 0.7}, "Benktander", {"apriori": 0.7, "n_iters": 2}),
        ("expected_loss", {"ratios": 0.7}, "ExpectedLoss", {"apriori": 0.7}),
        ("cape_cod", {"decay": 0.75}, "CapeCod", {"decay": 0.75}),
        ("additive", {}, "IncrementalAdditive", {}),
    ],
)
def test_the_methods_on_an_exposure_agree(cl, method, ours, name, peer):
    data = study(THESIS)
    paid = theirs(cl, data)
    premium = paid.latest_diagonal * 0 + data.exposures["premium"].values[:, None]
    fitted = getattr(cl, name)(**peer).fit(paid, sample_weight=premium)
    if method == "additive":
        fitted = cl.Chainladder().fit(fitted.transform(paid))
    np.testing.assert_allclose(run(method, data, **ours).ultimate, fitted.ultimate_.values.ravel())


def test_a_step_from_zero_counts_here_and_not_there(cl):
    data = segment("0 50 60 / 100 150 / 80")
    assert developed(data).factors[0] == 2
    assert developed(data, zero_base="skip").factors[0] == their_factors(cl, data)[0] == 1.5


def test_a_diagonal_goes_by_the_end_of_its_ratios_here_and_by_their_start_there(cl):
    ours = developed(study("raa"), exclude_diagonals=[1988]).factors
    np.testing.assert_allclose(ours, their_factors(cl, study("raa"), drop_valuation="2007"))


def test_tied_extremes_are_dropped_alike(cl):
    data = segment("100 120 1 1 1 1 / 200 240 1 1 1 / 100 110 1 1 / 300 330 1 / 100 115 / 100")
    ours = developed(data, average="volume_ex_high_low").factors[0]
    assert ours == pytest.approx(their_factors(cl, data, drop_high=True, drop_low=True)[0])


@pytest.mark.parametrize("curve", ["exponential", "inverse_power"])
def test_a_tail_runs_for_ten_years_here_and_a_hundred_periods_there(cl, curve):
    data = study("raa")
    peer = cl.TailCurve(curve).fit(theirs(cl, data)).tail_.values.item()
    assert developed(data, tail={"curve": curve, "last_period": 109}).tail == pytest.approx(peer)
    assert developed(data, tail={"curve": curve}).tail < peer - 1e-5


def test_a_numeric_tail_is_paid_at_once_here_and_runs_off_there(cl):
    data = study("raa")
    peer = cl.Chainladder().fit(cl.TailConstant(1.05).fit_transform(theirs(cl, data)))
    ours = run("chain_ladder", data, tail=1.05)
    np.testing.assert_allclose(ours.ultimate, peer.ultimate_.values.ravel())
    assert ours.flows[0, 0] == pytest.approx(ours.reserve[0])
    assert np.diff(peer.full_triangle_.values[0, 0, 0])[9] < 0.6 * ours.reserve[0]


def test_every_real_triangle_gives_figures_or_a_reason():
    """With other options than the defaults, which the registry's own test covers."""
    every = squares(outside_data("cas-schedule-p-1988-1997"))
    runs = [method_run(name, from_chain_ladder=5) for name in ("bornhuetter_ferguson", "benktander")]
    runs += [method_run("expected_loss", ratios="mean"), method_run("chain_ladder", triangle="incurred")]
    assert len(every) == 779
    for square in every.values():
        for estimate in (each(square.known()) for each in runs):
            assert np.isfinite(estimate.ultimate).all() or codes(estimate) & {"not_applicable", "no_exposure"}
    assert "unreliable_origin" in codes(method_run("chain_ladder")(every["othliab", 33499].known()))
