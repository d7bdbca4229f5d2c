import pickle
from dataclasses import replace

import numpy as np
import pytest

from closebook.actuarial.bootstrap.model import Bootstrap
from closebook.actuarial.bootstrap.options import BootstrapOptions
from closebook.actuarial.bootstrap.simulation import synchronous_reserves
from closebook.actuarial.curves.curve import Curve, flow_times, present_value
from closebook.actuarial.errors import InputError
from closebook.actuarial.large_claims.layers import Layers
from closebook.actuarial.range.dependence import correlation_surface, correlations
from closebook.actuarial.range.distributions import Empirical
from closebook.actuarial.range.parametric import Lognormal
from closebook.actuarial.selection.book import book
from closebook.actuarial.selection.estimates import estimate_layers
from closebook.actuarial.triangles.segment import Prior, SegmentData
from closebook.actuarial.triangles.triangle import Triangle
from closebook.tasks import reserving
from support.builders import context_for
from support.figures import Stored
from support.in_memory import InMemory, list_choices, supply_segments
from support.reference import assert_matches, checks, segment, triangle

LADDER = 'selection.methods = ["chain_ladder"]\n'
QUICK = "simulations = 4000\n"
MACK_CV = 2_447_094.86 / 18_680_855.61


def genins(name="all", **fields):
    return SegmentData({"paid": triangle("ibnrs-genins-bootstrap", "paid.csv")}, name, **fields)


def two_lines():
    rates = {"comauto": 1.0, "wkcomp": 0.78}
    return [SegmentData({"paid": triangle("ibnrs-consolidation", f"{n}.csv") * rates[n]}, n) for n in rates]


def split_genins():
    """Layers of a chosen shape: all that the range needs of a split is that they add up."""
    attritional = genins(layer="attritional")
    large = Triangle(attritional.calendar, 100 * triangle("raa").cumulative)
    total = SegmentData({"paid": attritional.triangles["paid"] + large})
    return Layers(total, attritional, SegmentData({"paid": large}, layer="large"))


class Closing:
    def __init__(self, text, *segments):
        every = [each if isinstance(each, Layers) else Layers(each) for each in segments]
        self.context = context_for(every[0].total, text)
        self.bookings = [self._book(layers) for layers in every]
        supplied = {reserving.select: {booking.layers.total.name: booking for booking in self.bookings}}
        self.run = InMemory(
            self.context, [reserving.join_ranges], supply_segments(each.total for each in every) | supplied
        )
        self.laws, (self.total,) = self.run.values(reserving.find_range), self.run.outcomes(reserving.join_ranges)
        self.stored = Stored(*self.run.outcomes(reserving.find_range), self.total)
        self.booking, self.law = self.bookings[0], self.laws[0]
        for booking, law in zip(self.bookings, self.laws, strict=True):
            assert law is None or law.mean == pytest.approx(booking.reserve, rel=1e-12, abs=1e-9)

    def _book(self, layers):
        settings = self.context.settings
        plan = settings.segment(layers.total.name).plan
        layers = Layers(*(replace(data, conventions=settings.conventions) for data in layers.by_name.values()))
        return book(layers, estimate_layers(layers, plan), plan)

    @property
    def cv(self):
        return self.law.standard_deviation / self.law.mean


def test_by_default_the_range_is_that_of_the_three_views():
    closing = Closing("", genins())
    own = closing.booking.estimates["total", "three_views"]
    levels = closing.stored["range_levels"].dropna(subset="segment")
    assert levels["value_at_risk"].tolist() == pytest.approx(own.law.quantile([0.75, 0.95, 0.995]))
    assert closing.total.value.total is closing.law
    by_origin = closing.stored["range_parts"].dropna(subset="origin").query("level == 0.95")
    assert by_origin["standard_deviation"].tolist() == pytest.approx(own.standard_error)
    assert not list_choices(closing.run)


def test_the_chart_points_hold_the_whole_distribution():
    curve = Closing("", genins()).stored["range_curves"].dropna(subset="segment")
    assert curve["density"].sum() * curve["amount"].diff().mean() == pytest.approx(0.996)
    assert curve["probability"].is_monotonic_increasing


BLEND = "selection.methods = { chain_ladder = 1, three_views = 3 }\n"


def test_a_blend_has_the_three_views_error_and_the_variance_between_its_methods():
    closing = Closing(BLEND, genins())
    ladder, views = (closing.booking.estimates["total", name] for name in ("chain_ladder", "three_views"))
    error = views.total_standard_error / views.total_reserve * closing.booking.reserve
    between = 0.25 * 0.75 * (ladder.total_reserve - views.total_reserve) ** 2
    assert closing.law.standard_deviation**2 == pytest.approx(error**2 + between, rel=1e-9)
    assert closing.stored["ranges"]["source"][0] == "blend"


@pytest.mark.parametrize("text", [LADDER, BLEND + 'range.fallback = "mack"'])
def test_a_selection_without_a_range_borrows_macks(text):
    closing = Closing(text, genins())
    assert closing.cv == pytest.approx(MACK_CV) and isinstance(closing.law, Lognormal)
    assert "range_borrowed" in closing.stored.codes()


@pytest.mark.parametrize("rows", ["100 150 160 / 110 170 / 120", "100 150 165 170 / 0.01 170 180 / 120 175 / 130"])
def test_three_views_lend_where_mack_cannot(rows):
    closing = Closing(LADDER, segment(rows))
    lender = closing.booking.estimates["total", "three_views"]
    assert closing.cv == pytest.approx(lender.total_standard_error / lender.total_reserve)


def test_without_any_range_nothing_is_made_up():
    closing = Closing(LADDER + "methods.chain_ladder.tail = 1.5", segment("100"))
    assert closing.law is None and closing.total.value is None
    assert len(closing.stored["not_run"]) == 2 and closing.stored["ranges"].empty


def test_a_settled_segment_does_not_stop_the_total():
    closing = Closing(LADDER, genins(), segment("5 5 5 / 7 7 / 9", name="settled"))
    assert closing.total.value.total.standard_deviation == pytest.approx(2_447_094.86, rel=1e-3)
    assert closing.stored["range_correlations"].query("segment != other")["correlation"].isna().all()


def test_a_named_run_is_scaled_or_shifted_onto_the_booked_reserve():
    assert Closing('range.method = "mack"', genins()).cv == pytest.approx(MACK_CV)
    shifted = Closing('range = { method = "mack", align = "shift_reserve", reason = "policy" }', genins())
    assert shifted.law.standard_deviation == pytest.approx(2_447_094.86)
    assert list_choices(shifted.run) == [('method = "mack", align = "shift_reserve"', "policy")]


def test_a_named_run_that_fails_gives_way_with_a_warning():
    closing = Closing('range.method = "mack"', segment("100 150 160 / 110 170 / 120"))
    assert "range_fallback" in closing.stored.codes()
    assert closing.stored["ranges"]["source"][0] == "three_views"


def test_an_entered_spread_replaces_every_method():
    assert Closing("range.cv = 0.2", genins()).cv == pytest.approx(0.2)
    law = Closing(LADDER + 'range = { standard_deviation = 2447094.86, applies_to = "ultimate" }', genins()).law
    assert 34_358_090 + law.quantile(0.995) == pytest.approx(59_664_840.88, abs=1)
    with pytest.raises(InputError, match="one segment's amount"):
        Closing("range.standard_deviation = 1e5", *two_lines())


def test_an_entered_ultimate_keeps_the_range_of_the_method():
    entered = 'selection.ultimates.2005 = { ultimate = 6e6, reason = "a large claim" }'
    assert Closing(entered, genins()).cv == pytest.approx(Closing("", genins()).cv)


def test_the_prior_origins_take_the_same_coefficient_of_variation():
    closing = Closing("", genins(prior=Prior(np.full(10, 5e6), np.full(10, 1e6))))
    assert closing.cv == pytest.approx(Closing("", genins()).cv) and "prior_range" in closing.stored.codes("info")
    assert closing.stored["ranges"]["paid"][0] == pytest.approx(34_358_090 + 5e6)


@pytest.mark.parametrize("method", ["three_views", "mack", "bootstrap"])
def test_an_open_origin_counts_only_the_claims_that_have_occurred(method):
    data = SegmentData({"paid": triangle("ibnrs-mixed-grain", "paid.csv", development_grain="quarter")})
    closing = Closing(f'simulations = 1000\nselection.methods = ["{method}"]\nrange.align = "shift_reserve"', data)
    whole = closing.booking.estimates["total", method]
    last = closing.stored["range_parts"].dropna(subset="origin").iloc[-1]
    assert data.elapsed_share[-1] < 1 and closing.law.standard_deviation < whole.total_standard_error
    assert last["standard_deviation"] == pytest.approx(data.elapsed_share[-1] * whole.standard_error[-1])


def test_a_bootstrap_is_aligned_origin_by_origin():
    closing = Closing(QUICK + 'range.method = "bootstrap"', genins())
    parts = closing.stored["range_parts"].query("level == 0.75")
    run = closing.booking.estimates["total", "bootstrap"]
    by_origin = parts.dropna(subset="origin")
    assert by_origin["mean"].tolist() == pytest.approx(closing.booking.total.reserve)
    assert by_origin["cv"][1:].tolist() == pytest.approx(
        run.standard_error[1:] / run.details["simulated_mean"].values[1:]
    )
    assert parts.dropna(subset="period")["mean"].sum() == pytest.approx(closing.booking.reserve)


def test_too_few_simulations_are_warned_of():
    assert "few_simulations" in Closing('simulations = 1000\nrange.method = "bootstrap"', genins()).stored.codes()


SPLIT = 'selection.methods = ["mack"]\nlarge_claims.method = "mack"\n'


def test_independent_layers_add_their_variances():
    # Four standard errors of the chance correlation between the layers, and the last sliver of the tail.
    assert Closing(SPLIT, split_genins()).law.standard_deviation == pytest.approx(
        np.hypot(2_447_095, 2_690_901), rel=0.02
    )


def test_comonotonic_layers_add_their_quantiles():
    closing = Closing(SPLIT + 'range.large_dependence = "comonotonic"', split_genins())
    assert closing.law.quantile(0.95) == pytest.approx(
        sum(part.law.quantile(0.95) for part in closing.booking.parts.values()), rel=1e-3
    )


def test_two_layers_without_a_range_borrow_once():
    closing = Closing(LADDER + 'large_claims.method = "chain_ladder"', split_genins())
    lender = closing.booking.estimates["total", "mack"]
    assert closing.cv == pytest.approx(lender.total_standard_error / lender.total_reserve)


def test_one_layer_may_borrow_beside_the_others_own_range():
    closing = Closing('large_claims.method = "chain_ladder"', split_genins())
    assert closing.stored["ranges"]["source"][0] == "attritional: three_views; large: borrowed from mack"


def consolidated(check):
    return "consolidated bootstrap" in check["what"]


def figure(check, total, correlation):
    if "Pearson" in check["what"]:
        return correlation
    return total.quantile(0.995) if "VaR" in check["what"] else total.standard_deviation


@pytest.mark.parametrize("check", checks("ibnrs-consolidation", consolidated))
@pytest.mark.slow
def test_two_lines_of_schedule_p_consolidated(check):
    given = check["settings"]
    text = f'quantile_method = "order"\n{LADDER}[range]\nmethod = "bootstrap"\ndependence = "{given["dependence"]}"\n'
    closing = Closing(text + ("correlation = 0.5" if "matrix" in given else ""), *two_lines())
    correlation = closing.stored["range_correlations"]["correlation"][1]
    assert_matches(figure(check, closing.total.value.total, correlation), check)


@pytest.mark.parametrize(
    "check", checks("ibnrs-consolidation", lambda check: check["settings"].get("dependence") == "synchronous")
)
@pytest.mark.slow
def test_synchronous_runs_themselves(check):
    models = [Bootstrap.of(data, BootstrapOptions()) for data in two_lines()]
    totals = synchronous_reserves(models, np.random.default_rng(0), 10_000)
    assert_matches(figure(check, Empirical(totals.sum(axis=0), "order"), correlations(totals)[0, 1]), check)


@pytest.mark.parametrize("check", checks("ibnrs-consolidation", lambda check: "bins" in check["settings"]))
def test_the_correlation_surface_of_the_ibnrs_manual(check):
    given = check["settings"]
    assert_matches(correlation_surface(np.array([given["first"], given["second"]], float), given["bins"])[1], check)


@pytest.mark.slow
def test_synchronous_twins_move_as_one():
    text = QUICK + 'range = { method = "bootstrap", dependence = "synchronous" }'
    closing = Closing(text, genins("a"), genins("b"))
    assert closing.total.value.correlation == pytest.approx(np.ones((2, 2)))
    assert closing.stored["range_levels"]["diversification"].dropna().tolist() == pytest.approx([0, 0, 0], abs=1e-6)


def test_synchronous_needs_like_bootstraps():
    with pytest.raises(InputError, match="needs a bootstrap"):
        Closing('range.dependence = "synchronous"', *two_lines())
    text = 'simulations = 100\nrange = { method = "bootstrap", dependence = "synchronous" }'
    closing = Closing(text, genins(), two_lines()[0])
    assert closing.total.value is None and "same origins" in closing.stored["not_run"]["reason"][0]


def test_the_total_diversifies_and_keeps_its_mean():
    closing = Closing("", *two_lines())
    ranges, levels = closing.total.value, closing.stored["range_levels"].query("level == 0.995")
    assert ranges.correlation.tolist() == [[1, 0.25], [0.25, 1]]
    assert ranges.total.mean == pytest.approx(sum(booking.reserve for booking in closing.bookings), rel=1e-12)
    *segments, total = levels["value_at_risk"]
    assert 0 < levels["diversification"].iloc[-1] == pytest.approx(sum(segments) - total)
    surface = closing.stored["range_surface"].groupby("segment")["ultimate"].mean()
    assert surface.tolist() == pytest.approx([booking.total.ultimate.sum() for booking in closing.bookings])


def test_segments_with_solvency_lines_take_that_matrix():
    closing = Closing("segments.comauto.solvency.line = 4\nsegments.wkcomp.solvency.line = 8", *two_lines())
    assert closing.total.value.correlation[0, 1] == 0.5


@pytest.mark.slow
def test_a_segment_is_the_same_alone_and_on_a_rerun():
    text = 'simulations = 500\nrange.method = "bootstrap"'
    both, again, alone = Closing(text, *two_lines()), Closing(text, *two_lines()), Closing(text, two_lines()[1])
    assert both.laws[1].outcomes.tolist() == alone.law.outcomes.tolist()
    assert (
        pickle.loads(pickle.dumps(both.total)).value.total.outcomes.tolist()
        == again.total.value.total.outcomes.tolist()
    )


@pytest.mark.parametrize("method", ["mack", "bootstrap"])
@pytest.mark.slow
def test_discounted_ranges_centre_on_the_present_value_of_the_booked_flows(method):
    closing = Closing(QUICK + f'range = {{ method = "{method}", discount = true }}', genins("a"), genins("b"))
    flows, curve = closing.run.values(reserving.project_cash_flows), Curve.flat(0.1)

    def discounted(**curves):
        return Stored(*closing.run.supplying({reserving.choose_curve: curves}).outcomes(reserving.discount_ranges))

    found = discounted(a=curve, b=curve)["ranges"]
    value = present_value(flows[0].flows, flow_times(flows[0].flows.shape[1], 0.25), curve).sum()
    assert found["mean"].tolist() == pytest.approx([value, value, 2 * value])
    # The late flows are the least certain, so a bootstrap's present value varies less than its reserve.
    assert found["cv"][0] == pytest.approx(closing.cv) if method == "mack" else found["cv"][0] < 0.95 * closing.cv
    missing = discounted(a=curve, b=None)
    assert len(missing["not_run"]) == 2 and missing["ranges"]["segment"].tolist() == ["a"]
