"""Mack-Net before and after its networks, and the scores: none of this needs JAX."""

from dataclasses import astuple, replace

import numpy as np
import pytest

from closebook.actuarial.challengers.ensemble import Members, gather
from closebook.actuarial.challengers.inputs import ladder_square, scale_of
from closebook.actuarial.challengers.mack_net_options import MackNetOptions
from closebook.actuarial.challengers.mack_net_samples import Samples
from closebook.actuarial.challengers.scores import DiagonalScores
from closebook.actuarial.challengers.square import Square
from closebook.actuarial.errors import NotApplicable
from closebook.actuarial.methods.mack_net import from_square
from closebook.actuarial.triangles.segment import Exposure
from closebook.actuarial.triangles.triangle import Triangle
from support.challengers import CASE, codes, figure, insurer, run
from support.reference import assert_matches, checks, segment, table, triangle

DATA = insurer()
PAID = DATA.triangle("paid")
PREMIUM = DATA.exposures["premium"].values
GIVEN = table(CASE, "square.csv").pivot(index="origin", columns="development", values="value").to_numpy(float)
MOTOR_LIABILITY = 4


def options(**given):
    return MackNetOptions.model_construct(**given)


@pytest.mark.parametrize("check", checks(CASE))
def test_the_steps_from_a_given_square(check):
    what, settings = check["what"], check["settings"]
    values = ladder_square(PAID) if "chain ladder" in what else GIVEN
    square = Square(PAID, values, settings.get("last_factor") == "network")
    estimate = from_square(DATA, square, options(line=MOTOR_LIABILITY))
    sigma = "mack" if what.startswith("plain") else settings.get("sigma", "macknet")
    actual = {
        "input window": Samples.of(DATA, "paid", PREMIUM).windows[2, 3],
        "fp": figure(estimate, "factors"),
        "fbar": square.mean_factors,
        "sigma2p": figure(estimate, "sigma2_macknet"),
        "USP": figure(estimate, f"usp_{sigma}"),
        "reserve, one-year": [estimate.total_reserve, figure(estimate, f"one_year_standard_error_{sigma}")],
    }
    (found,) = (value for name, value in actual.items() if name in what)
    assert_matches(found, check)


@pytest.mark.parametrize("check", checks("merz-wuthrich-2008", lambda check: "latest diagonal" in check["what"]))
def test_the_scores_of_the_chain_ladder(check):
    paid = triangle("merz-wuthrich-2008")
    *amounts, mape = astuple(DiagonalScores.of(paid, ladder_square(paid.cut(1)), ladder_square(paid)))
    assert_matches(mape if "MAPE" in check["what"] else amounts, check)


def test_a_diagonal_without_movement_has_no_weighted_score():
    paid = Triangle.from_rows([[1, 2, 3, 3], [1, 2, 2], [0, 0], [1]])
    scores = DiagonalScores.of(paid, ladder_square(paid.cut(1)), ladder_square(paid))
    assert np.isnan([scores.ave_score, scores.cdr_score]).all()
    assert (scores.mae, scores.mape) == (0.5, 0.5)


def test_the_chain_ladders_own_square_shrinks_macks_variances_by_the_share_of_known_links():
    estimate = from_square(DATA, Square(PAID, ladder_square(PAID), keeps_last_factor=True), options())
    mack = run("mack", DATA)
    assert estimate.reserve == pytest.approx(mack.reserve)
    assert figure(estimate, "sigma2_macknet") == pytest.approx(figure(mack, "sigma2") * np.arange(8, -1, -1) / 9)
    assert "low_variances" in codes(estimate)
    assert "late_factors" not in codes(estimate)


def test_the_bootstrap_with_macks_variances_gives_macks_error():
    estimate, mack = from_square(DATA, Square(PAID, ladder_square(PAID)), options(sigma="mack")), run("mack", DATA)
    # Of 10,000 runs, the mean has an error of 1% of a standard deviation, and the standard deviation about as much.
    assert estimate.law.mean == pytest.approx(mack.total_reserve, abs=0.04 * mack.total_standard_error)
    assert estimate.total_standard_error == pytest.approx(mack.total_standard_error, rel=0.04)
    assert estimate.standard_error == pytest.approx(mack.standard_error, rel=0.04)
    assert figure(estimate, "standard_error_macknet") < estimate.total_standard_error
    assert "low_variances" not in codes(estimate)


def test_the_networks_own_factors_reach_the_total_of_their_square():
    assert Square(PAID, GIVEN, keeps_last_factor=True).projected[:, -1].sum() == pytest.approx(GIVEN[:, -1].sum())


def test_late_factors_that_drift_are_flagged():
    drifting = ladder_square(PAID, Square(PAID, GIVEN).ladder_factors + 0.015)
    assert "late_factors" in codes(from_square(DATA, Square(PAID, drifting), options()))


def test_a_negative_cell_leaves_the_reserve_and_takes_the_errors():
    data = segment("-1 20 30 34 35 / 10 22 31 36 / 11 21 33 / 9 20 / 10")
    paid = data.triangle("paid")
    estimate = from_square(data, Square(paid, ladder_square(paid)), options())
    assert estimate.total_reserve == pytest.approx(run("chain_ladder", data).total_reserve)
    assert estimate.law is None
    assert "no_standard_error" in codes(estimate)


def test_the_latest_diagonal_validates_and_is_no_target_of_the_training():
    with_tail, without = (Samples.of(DATA, "paid", PREMIUM, tail_samples=tail) for tail in (True, False))
    assert (with_tail.training.sum(), without.training.sum(), with_tail.validation.sum()) == (55, 45, 10)
    assert not (with_tail.training & with_tail.validation).any()
    assert not with_tail.targets[:, -1].any()


def test_an_exposure_that_is_no_premium_is_brought_to_the_ultimates():
    scale, notes = scale_of(replace(DATA, exposures={"vehicles": Exposure(PREMIUM * 365, "count")}), options())
    assert scale == pytest.approx(PREMIUM / PREMIUM.sum() * run("chain_ladder", DATA).ultimate.sum())
    assert [note.code for note in notes] == ["exposure_rescaled"]


def trained(values):
    return lambda numbers: Members(np.array(values)[numbers].reshape(-1, 1, 1), *np.zeros((2, len(numbers))))


def test_members_that_fail_are_replaced_with_twice_the_fits_at_most():
    members, notes = gather(trained([1, np.nan, 0, 4, 5, 6]), 3)
    assert (members.increments.ravel().tolist(), notes) == ([1, 4, 5], [])
    members, notes = gather(trained([1, np.inf, 0, 0, 5, 0]), 3)
    assert (len(members), notes[0].code) == (2, "members_missing")
    with pytest.raises(NotApplicable, match="None of the 2 networks"):
        gather(trained([0, np.nan]), 1)
