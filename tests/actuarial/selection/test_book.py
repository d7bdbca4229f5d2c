from dataclasses import replace

import numpy as np
import pytest

from closebook.actuarial.errors import InputError, NotApplicable
from closebook.actuarial.large_claims.layers import Layers
from closebook.actuarial.registry import get_method
from closebook.actuarial.selection.book import book
from closebook.actuarial.selection.comparison import cautions
from closebook.actuarial.selection.estimates import estimate_layers, layers_of
from closebook.actuarial.triangles.segment import Exposure, Prior, SegmentData
from closebook.actuarial.triangles.triangle import Triangle
from support.reference import segment
from support.studies import booked, codes, context, run, said, split_off, study

PREMIUM = {"premium": Exposure(np.full(3, 2000.0))}
DATA = segment("500 800 1000 / 500 800 / 300", exposures=PREMIUM)
LARGE = [[50, 100, 200], [50, 100], [100]]
LADDER = '[selection]\nmethods = ["chain_ladder"]\n'
BY_TRIANGLE = '[large_claims]\nmethod = "chain_ladder"\n'
PRIOR_RUN = "[methods.bornhuetter_ferguson]\nratios = 0.5\n"
ON_PRIOR = '[selection]\nmethods = ["bornhuetter_ferguson"]\n'


def entering(origin, ultimate):
    return f'ultimates.{origin} = {{ ultimate = {ultimate}, reason = "A court ruling" }}\n'


@pytest.mark.parametrize(
    ("selection", "reserves"),
    [
        ('methods = ["chain_ladder", "bornhuetter_ferguson"]', [0, 200, 400]),
        ("methods = { chain_ladder = 3, bornhuetter_ferguson = 1, mack = 0 }", [0, 200, 350]),
        ('methods = ["chain_ladder"]\nby_origin.2003 = ["bornhuetter_ferguson"]', [0, 200, 500]),
        ('methods = ["chain_ladder"]\n' + entering(2003, 1300), [0, 200, 1000]),
    ],
)
def test_the_booked_ultimate_is_the_weighted_mean_and_is_spread_on_the_paid_pattern(selection, reserves):
    booking = booked(DATA, f"{PRIOR_RUN}[selection]\n{selection}")
    np.testing.assert_allclose(booking.total.reserve, reserves)
    np.testing.assert_allclose(booking.total.flows[-1], np.array([0.6, 0.4]) * reserves[-1])
    assert not booking.own_timing["total"].any()


def test_a_method_with_its_own_timing_keeps_it_where_it_stands_alone():
    data = study("casalnuovo-worked-triangle")
    views, ladder = run("three_views", data), run("chain_ladder", data)
    assert booked(data, "").total.law is not None
    booking = booked(data, '[selection]\nby_origin.2024Q4 = ["three_views", "chain_ladder"]')
    assert booking.own_timing["total"].tolist() == [True] * 7 + [False]
    assert booking.total.law is None
    np.testing.assert_array_equal(booking.total.flows[:-1], views.flows[:-1])
    np.testing.assert_allclose(
        booking.total.flows[-1, :7] / booking.total.reserve[-1], ladder.flows[-1] / ladder.reserve[-1]
    )


@pytest.mark.parametrize("method", ["three_views", "chain_ladder", "assumption_search"])
def test_an_incomplete_diagonal_is_not_booked_as_a_whole_one(method):
    whole = study("casalnuovo-worked-triangle").triangle("paid")
    data = SegmentData(
        {"paid": Triangle(replace(whole.calendar, valuation=whole.calendar.valuation - 1), whole.cumulative)}
    )
    with pytest.raises(InputError, match="lacks 33% of its period"):
        booked(data, f'[selection]\nmethods = ["{method}"]')


def cautioned(paid, text="", **fields):
    booking = booked(SegmentData({"paid": paid}, **fields), text)
    return {note.code for note in cautions(booking, context(text).settings.plan)}


def test_a_reserve_on_a_grossed_up_open_origin_or_past_the_last_column_is_pointed_out():
    whole, ladder = DATA.triangle("paid"), LADDER + "[methods.chain_ladder]\n"
    june = Triangle(replace(whole.calendar, valuation=whole.calendar.valuation - 6), whole.cumulative)
    assert "open_origin_grossed_up" in cautioned(june, ladder + "gross_up = {}")
    short = Triangle(replace(whole.calendar, developments=2), whole.cumulative[:, :2])
    assert cautioned(short, ladder + "tail = 1.1") == {"stale_origins"}
    assert cautioned(short, ladder) == cautioned(whole, ladder + "tail = 1.1") == set()


def test_a_reserve_for_a_book_that_seems_to_have_ceased_is_pointed_out():
    paid = Triangle.from_rows([[500, 800, 1000], [500, 800], [0]])
    assert cautioned(paid) == {"no_recent_claims"}
    assert cautioned(paid, exposures=PREMIUM) == cautioned(paid, LADDER) == set()


def test_an_open_origin_is_booked_for_the_claims_that_have_occurred():
    data = SegmentData({"paid": Triangle.from_rows([[10, 40, 60], [20]], development_grain="half")})
    booking = booked(data, LADDER)
    assert (booking.total.ultimate[-1], booking.total.unexpired[-1]) == pytest.approx((60, 60))
    entered = booked(data, LADDER + entering(2002, 70))
    assert (entered.reserve, entered.whole_parts["total"].ultimate[-1]) == pytest.approx((50, 140))


def test_an_entered_ultimate_covers_an_origin_that_the_method_cannot():
    data = replace(DATA, exposures={"premium": Exposure(np.array([2000, 2000, np.nan]))})
    with pytest.raises(InputError, match=r"no estimate for 2003.*exposure is missing"):
        booked(data, PRIOR_RUN + ON_PRIOR)
    assert booked(data, PRIOR_RUN + ON_PRIOR + entering(2003, 700)).reserve == pytest.approx(600)


def test_a_cut_ignores_entered_ultimates_and_fails_softly():
    data = study("raa").cut(2)
    assert booked(data, LADDER + entering(1985, 1e6)).reserve == pytest.approx(run("chain_ladder", data).total_reserve)
    with pytest.raises(NotApplicable):
        booked(data, PRIOR_RUN + ON_PRIOR)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[selection]\nmethods = []", "no method has a weight on 2001, 2002, 2003"),
        ("[selection]\nmethods = { chain_ladder = -1 }", "greater than or equal to 0"),
        (LADDER + 'by_origin.2004 = ["mack"]', '"2004" is not an origin'),
        (LADDER + "ultimates.2003 = { ultimate = 5 }", "reason is required"),
        (LADDER + 'ultimates.2003 = { ultimate = 5, reason = " " }', "reason"),
        (LADDER + entering("Prior", 5), "no claims grouped"),
        (LADDER + '[methods.chain_ladder]\ntriangle = "count"', "projects count"),
        (LADDER + '[methods.chain_ladder]\nlayer = "attritional"', "not split"),
        ('[methods.booked]\nmethod = "mack"', "keep that name"),
    ],
)
def test_a_selection_that_cannot_be_booked_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        booked(replace(DATA, triangles={**DATA.triangles, "count": DATA.triangles["paid"]}), text)


def test_an_estimate_as_of_the_last_year_end_cannot_be_booked():
    data, plan = study("ibnrs-mixed-grain"), context(LADDER).settings.plan
    with pytest.raises(InputError, match="whole financial years"):
        book(Layers(data), {("total", "chain_ladder"): run("chain_ladder", data.whole_years())}, plan)


def test_prior_origins_stand_at_case_or_as_entered():
    data = replace(DATA, prior=Prior(np.array([10, 20, 30.0]), np.array([9, 8, 7.0])))
    assert booked(data, LADDER).reserve == pytest.approx(507)
    assert booked(data, LADDER + entering("Prior", 50)).prior_reserve == 20
    assert booked(data.cut(1), LADDER + entering("Prior", 50)).prior_reserve == 8
    assert "prior_unreserved" in codes(booked(replace(data, prior=Prior(data.prior.paid, None)), LADDER))


def test_an_unreliable_origin_is_flagged_while_the_reserve_rests_on_it():
    data = segment("1 88 88 / 1 88 / 2", exposures=PREMIUM)
    assert "2003" in said(booked(data, LADDER), "unreliable_origin")
    assert not booked(data, PRIOR_RUN + LADDER + 'by_origin.2003 = ["bornhuetter_ferguson"]').notes


def test_a_split_books_each_layer_on_its_own_pattern():
    layers = split_off(DATA, LARGE)
    booking = booked(layers, BY_TRIANGLE + LADDER)
    np.testing.assert_allclose(booking.parts["large"].flows[-1], [100, 200])
    assert booking.reserve == pytest.approx(400 + run("chain_ladder", layers.attritional).total_reserve)
    np.testing.assert_allclose(booking.total.latest, DATA.triangle("paid").latest)


@pytest.mark.parametrize(("ultimate", "large", "attritional"), [(1000, 300, 400), (400, 100, 0), (250, 0, -50)])
def test_an_entered_ultimate_covers_both_layers(ultimate, large, attritional):
    booking = booked(split_off(DATA, LARGE), BY_TRIANGLE + LADDER + entering(2003, ultimate))
    assert [part.reserve[-1] for part in booking.parts.values()] == pytest.approx([attritional, large])


@pytest.mark.parametrize(
    ("large", "reason"),
    [
        ([[50, 100, 200], [50, 100], [0]], "paid nothing on 2003"),
        ([[0], [0], [0]], "2002, 2003"),
        ([[50, -90, -90], [50, 10], [5]], "not positive"),
    ],
)
def test_a_large_layer_that_cannot_be_projected_gives_way_to_the_unsplit_reserve(large, reason):
    booking = booked(split_off(DATA, large), BY_TRIANGLE + LADDER)
    assert (list(booking.parts), booking.reserve) == (["total"], pytest.approx(500))
    assert reason in said(booking, "booked_unsplit")


def test_a_prior_for_the_large_layer_reserves_an_origin_that_has_paid_nothing():
    text = '[large_claims]\nmethod = "bornhuetter_ferguson"\n' + PRIOR_RUN + 'layer = "large"\n' + LADDER
    assert booked(split_off(DATA, [[50, 100, 200], [50, 100], [0]]), text).parts["large"].reserve[-1] == 750


def test_a_prior_must_say_which_layer_it_is_for():
    layers, text = split_off(DATA, LARGE), BY_TRIANGLE + ON_PRIOR + PRIOR_RUN
    with pytest.raises(InputError, match='Add layer = "attritional"'):
        booked(layers, text)
    assert list(booked(layers, text + 'layer = "attritional"').parts) == ["attritional", "large"]
    unsplit = booked(layers, text + 'layer = "total"')
    assert (unsplit.reserve, codes(unsplit)) == (pytest.approx(700), {"booked_unsplit"})
    with pytest.raises(InputError, match="cannot stand for all claims"):
        booked(split_off(DATA, [[0], [0], [0]]), text + 'layer = "attritional"')
    with pytest.raises(InputError, match=r"Name it in large_claims.method"):
        booked(layers, text + 'layer = "large"')


def test_runs_for_different_layers_are_not_blended():
    text = '[methods.mack]\nlayer = "total"\n[methods.cape_cod]\nlayer = "attritional"\n'
    with pytest.raises(InputError, match="cannot be blended"):
        booked(split_off(DATA, LARGE), text + '[selection]\nmethods = ["mack", "cape_cod"]')


def test_each_run_goes_on_the_layers_where_it_makes_sense(monkeypatch):
    def slowed(name):
        return replace(get_method(name), slow=name == "cape_cod")

    monkeypatch.setattr("closebook.actuarial.selection.estimates.get_method", slowed)
    text = "[methods.frequency_severity]\n[methods.cape_cod]\n"
    text += '[methods.counts]\nmethod = "chain_ladder"\ntriangle = "count"\n'
    layers, plan = split_off(DATA, LARGE), context(text).settings.plan
    assert layers_of("mack", layers, plan) == ("total", "attritional")
    assert layers_of("cape_cod", layers, plan) == ("total",)
    assert layers_of("frequency_severity", layers, plan) == ("large",)
    assert layers_of("frequency_severity", Layers(DATA), plan) == ()
    selected = context(text + '[selection]\nmethods = ["cape_cod"]').settings.plan
    assert layers_of("cape_cod", layers, selected) == ("total", "attritional")
    counted = replace(layers, total=replace(DATA, triangles={**DATA.triangles, "count": DATA.triangles["paid"]}))
    assert list(estimate_layers(counted, plan, ["counts"])) == [("total", "counts")]
