"""Friedland's techniques, beside the chainladder package on the book's data, and on cases worked by hand."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

import closebook as cb
from closebook.actuarial.triangles.calendar import Calendar
from closebook.actuarial.triangles.rate_levels import rate_levels
from closebook.actuarial.triangles.triangle import Triangle
from support.studies import run

pytestmark = pytest.mark.filterwarnings("ignore:::chainladder")

BERQSHERM = {"paid": "Paid", "incurred": "Incurred", "count": "Reported", "closed_count": "Closed"}
LIABILITY = {"paid": "Paid Claims", "count": "Reported Claim Counts", "closed_count": "Closed Claim Counts"}


@pytest.fixture(scope="module")
def cl():
    import chainladder

    return chainladder


def ours(theirs, columns):
    first = int(str(theirs.origin[0]))
    calendar = Calendar.spanning(first * 12, (first + len(theirs.origin)) * 12 - 1)
    return cb.SegmentData({name: Triangle(calendar, theirs[own].values[0, 0]) for name, own in columns.items()})


def ultimates(cl, triangle):
    return cl.Chainladder().fit(triangle).ultimate_.values.ravel()


def rows(**triangles):
    premium = triangles.pop("premium", None)
    built = {name: Triangle.from_rows(each, first_origin="2020") for name, each in triangles.items()}
    return cb.build_segment(premium=premium, **built)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "options", "column"),
    [("MedMal", {"claims_trend": 0.15}, "Incurred"), ("Auto", {"triangle": "paid", "settlement": True}, "Paid")],
)
def test_berquist_sherman_agrees_with_the_peer(cl, line, options, column):
    theirs = cl.load_sample("berqsherm").loc[line]
    adjusted = cl.BerquistSherman(*BERQSHERM.values(), trend=options.get("claims_trend", 0)).fit_transform(theirs)
    data = ours(theirs, BERQSHERM)
    estimate = run("berquist_sherman", data, **options)
    np.testing.assert_allclose(estimate.ultimate, ultimates(cl, adjusted[column]), rtol=1e-9)
    np.testing.assert_array_equal(estimate.latest, data.triangles["paid"].latest)


def test_berquist_sherman_undoes_a_strengthening_and_a_speeding_up():
    """Every claim costs 10, and an open one was reserved at 5. Now it is reserved at 10, and more are closed."""
    counts = {"count": [[100] * 3, [100] * 2, [100]], "closed_count": [[40, 70, 100], [40, 90], [70]]}
    data = rows(paid=[[400, 700, 1000], [400, 900], [700]], case_reserve=[[300, 150, 0], [300, 100], [300]], **counts)
    assert run("chain_ladder", data, triangle="incurred").ultimate[-1] > 1500
    np.testing.assert_allclose(run("berquist_sherman", data).ultimate, 1000)
    assert run("chain_ladder", data).ultimate[-1] == pytest.approx(2000)
    restated = run("berquist_sherman", data, triangle="paid", settlement=True)
    # The exponential through 70 and 100 claims gives 888 at 90, where the costs lie on a line.
    assert restated.details["restated_paid"].values[0, 1] == pytest.approx(700 * (10 / 7) ** (2 / 3))
    np.testing.assert_allclose(restated.ultimate, 1000, rtol=0.05)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "peer"), [({}, {}), ({"average": "simple", "window": 3}, {"average": "simple", "n_periods": 3})]
)
def test_disposal_rates_agree_with_the_peer(cl, options, peer):
    theirs = cl.load_sample("friedland_gl_insurer")
    counts = cl.Chainladder().fit(theirs["Reported Claim Counts"]).ultimate_
    fitted = cl.DisposalRate(**{"average": "volume", **peer}).fit(theirs["Closed Claim Counts"], sample_weight=counts)
    estimate = run("disposal_rate", ours(theirs, LIABILITY), **options)
    np.testing.assert_allclose(estimate.details["disposal_rate"].values, fitted.disposal_rate_.values.ravel()[:-1])


def test_disposal_rates_cost_each_closure_at_its_age_and_trend():
    """Claims cost 10, 20 and 20 by the age at which they close, and 10% more for each later origin."""
    paid = [[500, 1100, 1300], [550, 1210], [605]]
    data = rows(paid=paid, count=[[100] * 3, [100] * 2, [100]], closed_count=[[50, 80, 90], [50, 80], [50]])
    np.testing.assert_allclose(run("disposal_rate", data, claims_trend=0.1).ultimate, [1500, 1650, 1815])


@pytest.mark.slow
def test_the_ratio_of_salvage_is_developed_as_by_the_peer(cl):
    theirs = cl.load_sample("friedland_auto_salsub")
    salvage, paid = theirs["Received Salvage and Subrogation"], theirs["Paid Claims"]
    ratios = cl.Development(average="simple", n_periods=5).fit_transform(salvage / paid)
    data = ours(theirs, {"paid": "Paid Claims", "recoveries": "Received Salvage and Subrogation"})
    estimate = run("ratio_to_claims", data, triangle="recoveries", window=5)
    np.testing.assert_allclose(estimate.ultimate, ultimates(cl, ratios) * ultimates(cl, paid))
    assert estimate.measure == "recoveries"


def test_an_additive_ratio_reaches_an_origin_without_expenses():
    data = rows(paid=[[100, 200], [150]], alae=[[1, 12], [0]])
    assert run("ratio_to_claims", data, additive=True).ultimate[-1] == pytest.approx(0.05 * 300)
    assert "unreliable_origin" in {note.code for note in run("ratio_to_claims", data).notes}


@pytest.mark.parametrize("recoveries", [[[-1, -12], [-2]], [[0, 60], [0]]])
def test_a_ratio_with_no_growth_to_measure_is_not_multiplied_by_one(recoveries):
    estimate = run("ratio_to_claims", rows(paid=[[100, 200], [150]], recoveries=recoveries), triangle="recoveries")
    assert not estimate.applicable and "additive = true" in estimate.notes[0].message


@pytest.mark.parametrize("method", ["berquist_sherman", "disposal_rate"])
def test_an_unset_trend_is_warned_of(method):
    counts = {"count": [[100] * 2, [100]], "closed_count": [[40, 70], [40]]}
    data = rows(paid=[[400, 700], [440]], case_reserve=[[300, 150], [330]], **counts)
    assert "trend_unset" in {note.code for note in run(method, data).notes}
    assert "trend_unset" not in {note.code for note in run(method, data, claims_trend=0).notes}


GROWING = [[100, 150, 165, 170], [110, 170, 180], [120, 175], [130]]


def test_cape_cod_with_a_trend():
    assert run("cape_cod", rows(paid=GROWING, premium=[250] * 4), claims_trend=0.05).total_reserve == pytest.approx(
        106.52, abs=0.005
    )


def test_a_rate_change_that_explains_the_premium_moves_no_reserve():
    level = run("cape_cod", rows(paid=GROWING, premium=[250] * 4))
    raised = rows(paid=GROWING, premium=[250, 250, 275, 300])
    estimate = run("cape_cod", raised, rate_changes={"2022-01-01": 0.2})
    np.testing.assert_allclose(estimate.ultimate, level.ultimate)
    np.testing.assert_allclose(estimate.details["on_level_factor"].values, [1.2, 1.2, 1.2 / 1.1, 1])


@pytest.mark.slow
@pytest.mark.parametrize("months", [12, 6])
def test_rate_levels_agree_with_the_peer(cl, months):
    changes = {date(2020, 7, 1): 0.05, date(2021, 4, 1): -0.03, date(2022, 10, 1): 0.12}
    theirs = cl.parallelogram_olf(
        list(changes.values()),
        pd.to_datetime(list(changes)),
        start_date="2020-01-01",
        end_date="2023-12-31",
        grain="Y",
        policy_length=months,
    )
    levels = rate_levels(Calendar.spanning(2020 * 12, 2024 * 12 - 1), changes, months)
    np.testing.assert_allclose(1.05 * 0.97 * 1.12 / levels, theirs["OLF"], rtol=1e-9)


@pytest.mark.slow
def test_munich_with_the_last_sigma_of_quarg_and_mack(cl):
    data = ours(cl.load_sample("mcl"), {"paid": "paid", "incurred": "incurred"})
    estimate = run("munich", data, last_sigma=0.1)
    np.testing.assert_allclose(estimate.ultimate, [2131, 2383, 4597, 6119, 4937, 4656, 7549], atol=0.5)
    np.testing.assert_allclose(run("munich", data, last_sigma=0.1, tail=1.05).ultimate, 1.05 * estimate.ultimate)


@pytest.mark.parametrize("method", ["munich", "projected_case"])
def test_unknown_early_cells_leave_a_regular_book_exact(method):
    calendar, sizes = Calendar.spanning(24000, 24083), 100.0 * np.arange(1, 8)[:, None]
    paid = np.where(calendar.periods < 2, np.nan, sizes * [0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 1])
    data = cb.SegmentData({"paid": Triangle(calendar, paid), "case_reserve": Triangle(calendar, (sizes - paid) / 2)})
    np.testing.assert_allclose(run(method, data).ultimate, sizes[:, 0])
