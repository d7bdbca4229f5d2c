"""Selection by age, amounts entered in each form, weights on the large layer, and the runs that nobody asked for."""

from dataclasses import replace

import numpy as np
import pytest

from closebook.actuarial.errors import InputError
from closebook.actuarial.triangles.calendar import Calendar
from closebook.actuarial.triangles.segment import Exposure
from support.builders import data_of, steady_segment
from support.studies import booked, context, run, split_off

INCURRED = ((160, 175, 180), (150, 190), (200,))
PREMIUM = {"premium": Exposure(np.array([200.0, 250, 300]))}
LADDER = 'selection.methods = ["chain_ladder"]\n'


@pytest.mark.parametrize(("valuation", "young"), [(2025 * 12 + 11, ["2024"]), (2026 * 12 + 2, ["2026"])])
def test_a_choice_by_age_follows_the_origins_and_one_by_origin_wins(valuation, young):
    text = """
        [selection]
        by_age = { "0-24" = ["mack"], "60+" = { methods = { mack = 1, chain_ladder = 3 }, reason = "Mature" } }
        by_origin = { 2025 = ["chain_ladder"] }
    """
    calendar = Calendar.spanning(2019 * 12, valuation, "year", "quarter")
    weights = context(text).settings.selection.weights(calendar)
    assert calendar.labels_of(weights["mack"] == 1) == young
    ages = valuation + 1 - calendar.origin_starts
    assert (weights["chain_ladder"] == 0.75).tolist() == (ages > 60).tolist()
    assert (weights["three_views"] == 1).tolist() == ((ages > 24) & (ages <= 60)).tolist()


@pytest.mark.parametrize(
    ("entry", "ultimate"),
    [("ultimate = 210", 210), ("reserve = 40", 205), ("ibnr = 5", 195), ("loss_ratio = 0.8", 200)],
)
def test_an_amount_may_be_entered_in_four_ways(entry, ultimate):
    data = data_of(incurred=INCURRED, exposures=PREMIUM)
    booking = booked(data, LADDER + f'selection.ultimates.2024 = {{ {entry}, reason = "Review", by = "AB" }}')
    assert booking.total.ultimate[1] == pytest.approx(ultimate)
    assert booking.total.flows.sum(axis=1) == pytest.approx(booking.total.reserve)


def test_a_loss_ratio_on_an_open_origin_is_of_the_premium_elapsed():
    calendar = Calendar.spanning(2022 * 12, 2026 * 12 + 2, "year", "quarter")
    data = replace(steady_segment(calendar), exposures={"premium": Exposure(np.full(5, 2000.0))})
    booking = booked(data, LADDER + 'selection.ultimates.2026 = { loss_ratio = 0.6, reason = "Plan" }')
    assert (booking.total.ultimate[-1], booking.total.unexpired[-1]) == pytest.approx((300, 900))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('ultimates.2024 = { ibnr = 5, reason = "x" }', "has no case reserves"),
        ('ultimates.2024 = { loss_ratio = 0.7, reason = "x" }', "has no premium"),
        ('ultimates.2024 = { loss_ratio = 70, reason = "x" }', "write 0.7 for 70%"),
        ('ultimates.2024 = { reserve = 5, ibnr = 1, reason = "x" }', "exactly one of"),
        ("ultimates.2024 = { reserve = 5 }", "reason is required"),
        ('by_age = { "0-24" = ["mack"], "12-36" = ["mack"] }', "overlap"),
        ('by_age = { "young" = ["mack"] }', "not a span of ages"),
    ],
)
def test_a_mistake_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        booked(data_of(), f"[selection]\n{text}")


def test_the_large_layer_takes_weights_and_choices_by_origin():
    layers = split_off(data_of(), [[10, 20, 30], [10, 20], [10]])
    text = """
        methods.long = { method = "chain_ladder", tail = 2 }
        [large_claims]
        methods = { chain_ladder = 3, long = 1 }
        by_origin.2025 = ["long"]
    """
    assert booked(layers, LADDER + text).parts["large"].ultimate == pytest.approx([37.5, 37.5, 60])


def test_incurred_and_cape_cod_run_where_the_data_allow_and_a_user_s_run_wins():
    def runs(data, text=""):
        return {name: each for (_, name), each in booked(data, LADDER + text).estimates.items()}

    full = data_of(incurred=INCURRED, exposures=PREMIUM)
    assert runs(full).keys() - runs(data_of()).keys() == {"incurred_chain_ladder", "cape_cod"}
    plain = runs(full)["incurred_chain_ladder"].ultimate
    assert plain == pytest.approx([180, 190 * 180 / 175, 200 * 365 / 310 * 180 / 175])
    assert runs(full, "methods.incurred_chain_ladder.tail = 1.1")["incurred_chain_ladder"].ultimate == pytest.approx(
        plain * 1.1
    )
    assert not runs(data_of(), "[methods.cape_cod]")["cape_cod"].applicable
    own = context('methods.mine = { method = "chain_ladder", triangle = "incurred" }').settings.plan
    assert own.ladder("incurred") == "mine"


@pytest.mark.parametrize("change", [{"ratios": {"2025": 0.9}}, {"priors": {"2025": 270}}])
def test_priors_start_from_the_chain_ladder_s(change):
    data = data_of(exposures=PREMIUM)
    ladder, found = run("chain_ladder", data), run("bornhuetter_ferguson", data, from_chain_ladder="all", **change)
    assert found.ultimate == pytest.approx([*ladder.ultimate[:2], 120 + 270 * (1 - 120 / ladder.ultimate[2])])
    assert run("bornhuetter_ferguson", data, **found.assumptions.model_dump()).ultimate == pytest.approx(found.ultimate)
