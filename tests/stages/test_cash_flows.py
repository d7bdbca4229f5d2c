import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from closebook.actuarial.cash_flows.distributions import DISTRIBUTIONS
from closebook.actuarial.cash_flows.implied_diagonal import implied_diagonal
from closebook.actuarial.cash_flows.pro_rata import pro_rata
from closebook.actuarial.cash_flows.run_off import RunOff
from closebook.actuarial.curves.curve import Curve
from closebook.actuarial.errors import InputError
from closebook.actuarial.triangles.calendar import Calendar
from closebook.actuarial.triangles.segment import Inflation, Prior
from closebook.actuarial.triangles.triangle import Triangle
from closebook.stages.cash_flows import project_cash_flows
from support.builders import booking_for, context_for, steady_segment
from support.figures import Stored
from support.in_memory import list_choices
from support.large_claims import worked_ledger
from support.reference import segment

LADDER = '[selection]\nmethods = ["chain_ladder"]\n'
WEIBULL = '[cash_flows]\nspread = "constrained"\nlaws = ["weibull"]\nefforts = [0, 1]\n'
SPLIT = "[large_claims]\nquantile = 0.95\n[methods.frequency_severity]\nsimulations = 0\n"
SPREADS = ["", '[cash_flows]\nspread = "implied_diagonal"\n', WEIBULL]
CALENDARS = {
    "years": Calendar.spanning(2015 * 12, 2021 * 12 + 11),
    "years by quarter, one open": Calendar.spanning(2015 * 12, 2021 * 12 + 5, "year", "quarter"),
    "months": Calendar.spanning(2020 * 12, 2021 * 12 + 5, "month"),
    "cut off": Calendar(2012 * 12, 10, 5, 2021 * 12 + 11),
    "in run-off": Calendar.spanning(2012 * 12, 2021 * 12 + 11, last_origin=2018 * 12),
}


def laid_out(data, text="", **keywords):
    context = context_for(data, text)
    booking = booking_for(context, data)
    outcome = project_cash_flows(context, booking, **keywords)
    return outcome.value, Stored(outcome), booking


def by_year(flows):
    return flows.reshape(len(flows), -1, 4).sum(axis=2)


def entered(**ultimates):
    lines = (f'{origin[1:]} = {{ ultimate = {amount}, reason = "test" }}' for origin, amount in ultimates.items())
    return LADDER + "[selection.ultimates]\n" + "\n".join(lines) + "\n"


@pytest.mark.parametrize("spread", SPREADS)
@pytest.mark.parametrize("calendar", CALENDARS)
def test_every_origin_keeps_its_reserve(calendar, spread):
    booked, stored, booking = laid_out(steady_segment(CALENDARS[calendar]), spread)
    assert stored["cash_flows"].groupby("origin")["amount"].sum().tolist() == pytest.approx(booking.total.reserve)
    assert booked.flows.sum(axis=1) == pytest.approx(booked.ultimate - booked.paid)
    booked_ways = stored["spreads"].query("spread != 'predicted'")
    assert booked_ways["reserve"].tolist() == pytest.approx([booking.reserve] * len(booked_ways))
    assert booked_ways["retained"].sum() == 1
    assert stored["pro_rata_flows"]["amount"].sum() == pytest.approx(booking.reserve if spread else 0)


def test_a_reserve_follows_what_is_left_of_the_pattern_in_equal_quarters():
    booked, _, _ = laid_out(segment("500 800 1000 / 500 800 / 300"), entered(_2003=800))
    assert booked.flows[2].tolist() == pytest.approx([75] * 4 + [50] * 4)


def test_the_paid_chain_ladder_spread_pro_rata_is_its_own_prediction():
    data = steady_segment(CALENDARS["years by quarter, one open"])
    data = replace(data, inflation={"cpi": Inflation(np.full(26, 0.01), np.array([0.02]))})
    for options in ("", 'inflation = "cpi"\ntail = 1.03\n'):
        for rule in ("cleaned", "signed"):
            text = f'{LADDER}[methods.chain_ladder]\n{options}[cash_flows]\npattern_rule = "{rule}"'
            _, stored, _ = laid_out(data, text, curve=Curve.flat(0.03))
            profile = stored["flow_profiles"]
            assert profile["retained"].tolist() == pytest.approx(profile["predicted"].tolist())
            assert stored["spreads"]["prudence_margin"].abs().max() < 1e-6


def test_a_methods_own_timing_stands_unless_another_is_asked_for():
    data = steady_segment(CALENDARS["years"])
    booked, stored, booking = laid_out(data)
    assert by_year(booked.flows) == pytest.approx(booking.estimates["total", "three_views"].flows)
    assert stored["flow_profiles"].eval("retained - pro_rata").abs().max() > 1
    for text in ("own_timing = false", 'pattern = "chain_ladder"'):
        given = f'[cash_flows]\n{text}\nreason = "Agreed with the reviewer"'
        _, stored, _ = laid_out(data, given)
        assert stored["flow_profiles"].eval("retained - pro_rata").abs().max() == 0
        assert list_choices(context_for(data, given), data.name) == [(text, "Agreed with the reviewer")]


def test_recoveries_are_cleaned_away_or_kept_as_negative_flows():
    data = segment("100 200 180 / 100 200 / 100")
    booked, stored, _ = laid_out(data, LADDER)
    assert by_year(booked.flows).tolist() == [[0, 0], [pytest.approx(-20), 0], [pytest.approx(80), 0]]
    assert "pattern_cleaned" in stored.codes("info")
    booked, stored, _ = laid_out(data, LADDER + '[cash_flows]\npattern_rule = "signed"')
    assert by_year(booked.flows)[2] == pytest.approx([100, -20])


def test_a_signed_remainder_near_zero_is_not_divided_by():
    calendar = Calendar.spanning(2001 * 12, 2003 * 12 + 11)
    flows, notes = pro_rata(calendar, np.array([0, 0, 50.0]), np.array([0.999, 1.3, 1.0]), "signed")
    assert flows[2].tolist() == [50, 0]
    assert "2003" in notes[0].message


def test_a_large_reserve_on_settled_origins_is_flagged():
    data = segment("500 800 1000 / 500 800 / 300")
    booked, stored, _ = laid_out(data, entered(_2001=1400))
    assert by_year(booked.flows)[0].tolist() == [400, 0]
    assert "paid_at_once" in stored.codes()
    assert "paid_at_once" not in laid_out(data, entered(_2001=1010))[1].codes()


def test_the_layers_of_a_split_add_up_before_their_duration_is_taken():
    data = worked_ledger()
    data = replace(data, prior=Prior(np.full(8, 900.0), np.full(8, 70.0)))
    booked, stored, booking = laid_out(data, SPLIT)
    flows = stored["cash_flows"]
    assert set(flows["layer"]) == {"attritional", "large", "total"}
    assert flows.query("layer == 'total' and amount != 0")[["origin", "amount"]].values.tolist() == [["Prior", 70]]
    assert flows["amount"].sum() == pytest.approx(booking.reserve)
    assert (booked.origins[0], booked.paid[0], booked.ultimate[0]) == ("Prior", 900, 970)
    assert booked.flows.sum(axis=1) == pytest.approx(booked.ultimate - booked.paid)
    layers = flows.query("origin != 'Prior'")
    mean_time = ((layers["period"] - 0.5) / 4 * layers["amount"]).sum() / layers["amount"].sum()
    assert stored["spreads"].query("spread == 'retained'")["duration"].item() == pytest.approx(mean_time)
    assert pickle.loads(pickle.dumps(booked)).flows.tolist() == booked.flows.tolist()


def test_a_layer_that_has_paid_nothing_borrows_the_pattern_of_the_total():
    data = worked_ledger()
    text = SPLIT + "[cash_flows]\nown_timing = false"
    context = context_for(data, text)
    booking = booking_for(context, data)
    large = booking.layers.large
    unpaid = replace(large, triangles={"paid": large.triangles["paid"] * 0.0})
    stored = Stored(project_cash_flows(context, replace(booking, layers=replace(booking.layers, large=unpaid))))
    assert "no_paid_pattern" in stored.codes()
    patterns = stored["payment_patterns"].query("layer == 'large'")
    assert patterns["cleaned"].tolist() == pytest.approx(laid_out(data, text)[0].paid_pattern)
    assert stored["spreads"].query("layer == 'large' and spread == 'predicted'")["reserve"].item() == 0


def test_a_constrained_spread_meets_the_first_years_prediction_on_any_grain():
    data = steady_segment(CALENDARS["years by quarter, one open"])
    _, stored, _ = laid_out(data, entered(_2018=1200, _2019=1250) + WEIBULL)
    spreads = stored["spreads"].set_index("spread")
    chosen = spreads.query("retained").iloc[0]
    assert (chosen["law"], chosen["target_effort"]) == ("weibull", 1)
    assert chosen["year_1"] == pytest.approx(spreads.loc["predicted", "year_1"], rel=1e-5)
    assert chosen["year_1"] < 0.95 * spreads.loc["pro_rata", "year_1"]
    assert stored["payment_patterns"]["fitted"].is_monotonic_increasing


def test_an_inadmissible_fit_is_used_only_if_imposed():
    data, strict = steady_segment(CALENDARS["years"]), WEIBULL + "duration_ratio = [0, 0.1]\n"
    _, stored, _ = laid_out(data, LADDER + strict)
    assert stored["spreads"].query("retained")["spread"].item() == "pro_rata"
    assert "constrained_declined" in stored.codes()
    _, stored, _ = laid_out(data, LADDER + strict + 'law = "burr"\neffort = 0.35')
    assert stored["spreads"].query("retained")[["law", "target_effort"]].values.tolist() == [["burr", 0.35]]
    assert "inadmissible_fit" in stored.codes()


def test_a_prediction_above_the_whole_reserve_is_reported_as_not_reached():
    _, stored, _ = laid_out(segment("500 800 1000 / 500 800 / 500"), entered(_2002=820, _2003=560) + WEIBULL)
    full = stored["spreads"].query("target_effort == 1").iloc[0]
    assert (full["reached"], full["admissible"]) == (False, False)
    assert full["year_1"] == pytest.approx(80, rel=1e-3)


def test_a_negative_reserve_is_not_fitted():
    _, stored, _ = laid_out(segment("100 90 85 / 100 90 / 100"), LADDER + WEIBULL)
    assert stored["spreads"]["spread"].tolist() == ["predicted", "pro_rata"]
    assert "constrained_declined" in stored.codes()


def test_the_horizon_takes_all_that_a_heavy_tail_leaves():
    run_off = RunOff.until(5, CALENDARS["years"].cut(4), np.array([0, 0, 100.0]), 3)
    flows = run_off.flows(DISTRIBUTIONS["burr"].survival(np.array([1.0, 1.0]), run_off.ages))
    assert flows[2] == pytest.approx([100 / 3, 100 / 6, 10, 40])
    assert run_off.closing_share(flows) == pytest.approx(0.4)


@given(st.sampled_from(list(DISTRIBUTIONS)), st.sampled_from(list(CALENDARS)), st.integers(0, 2**32 - 1))
def test_any_law_within_its_bounds_pays_out_each_reserve_with_its_sign(law, calendar, seed):
    calendar, stream = CALENDARS[calendar], np.random.default_rng(seed)
    reserve = stream.normal(0, 1000, calendar.origins)
    run_off = RunOff.until(None, calendar, reserve, calendar.developments)
    flows = run_off.flows(
        DISTRIBUTIONS[law].survival(np.exp(stream.uniform(*np.log(DISTRIBUTIONS[law].bounds).T)), run_off.ages)
    )
    assert flows.sum(axis=1) == pytest.approx(reserve, rel=1e-12)
    assert (flows / reserve[:, None] > -1e-12).all()


def test_the_implied_diagonal_interpolates_where_no_origin_stands():
    paid = Triangle.from_rows([[0, 0, 0, 90], [0, 50]], first_origin="2001", development_grain="half")
    flows = implied_diagonal(paid.calendar, paid.latest, np.array([100.0, 100.0]))
    assert flows == pytest.approx(np.array([[10, 0, 0], [20, 20, 10]]))


def test_an_erratic_implied_pattern_is_flagged():
    data, implied = segment("500 800 1000 / 5 8 / 500"), SPREADS[1]
    assert "erratic_flows" not in laid_out(data, LADDER + implied)[1].codes()
    booked, stored, _ = laid_out(data, entered(_2002=80, _2003=625) + implied)
    assert by_year(booked.flows)[2] == pytest.approx([-437.5, 562.5, 0])
    assert "erratic_flows" in stored.codes()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('law = "weibull"', "law and effort impose a fit together"),
        ("duration_ratio = [3, 1]", "give the lower bound first"),
        ('spread = "constrained"\nhorizon = 4', "the paid pattern runs to 7 years"),
        ('pattern = "three_views"', "that run has no paid factors"),
        ('pattern = "chain_lader"', 'Did you mean "chain_ladder"'),
    ],
)
def test_mistakes_name_their_mend(text, message):
    with pytest.raises(InputError, match=message):
        laid_out(steady_segment(CALENDARS["years"]), f"[cash_flows]\n{text}")


def test_a_law_that_nothing_reads_is_pointed_out():
    data = steady_segment(CALENDARS["years"])
    assert "law_unused" in laid_out(data, '[cash_flows]\nlaw = "burr"\neffort = 1')[1].codes()
