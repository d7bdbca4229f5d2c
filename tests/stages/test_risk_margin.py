from dataclasses import replace
from datetime import date
from functools import cache

import numpy as np
import pytest

from closebook.actuarial.cash_flows.booked import BookedFlows
from closebook.actuarial.cash_flows.pro_rata import pro_rata
from closebook.actuarial.errors import InputError
from closebook.actuarial.estimate import regrid_flows
from closebook.schemas.inputs import Curves, Inputs
from support.builders import booked_of, data_of, flat, one_payment, spot
from support.closings import value
from support.figures import cell, figure, note_codes, rows_of
from support.reference import assert_matches, checks, table

CASE = "risk-margin-three-lines"
COLUMNS = {4: "C0050", 7: "C0080", 2: "C0030"}
RUN_OFF = {"line": 4, "unearned_premium": 0}


def booked_line(line):
    reserves = table(CASE, "reserves.csv").query("line == @line").sort_values("origin")
    pattern = table(CASE, "pattern.csv").query("line == @line")["paid_share"].to_numpy()
    size, reserve = len(reserves), reserves["reserve"].to_numpy(float)
    data = data_of(str(line), str(reserves["origin"].min()), [[0.0] * (size - i) for i in range(size)])
    flows = regrid_flows(pro_rata(data.calendar, reserve, pattern)[0], 12, 3)
    return BookedFlows(data, data.calendar.origin_labels, np.zeros(size), None, reserve, {"total": flows}, pattern)


@cache
def three_lines(regime="2016", method="proportional"):
    assumptions = table(CASE, "assumptions.csv").to_dict("records")
    segments = {str(row["line"]): {"solvency": row} for row in assumptions}
    shared = {"reinsurance": "quota_share", "non_proportional_cover": True}
    given = {"grid": "year", "regime": regime, "risk_margin": {"method": method}, **shared}
    rates = table(CASE, "curve.csv")
    inputs = Inputs(curves=dict.fromkeys(["", *segments], Curves(spot(rates["maturity"], rates["rate"]))))
    return value({"solvency": given, "segments": segments}, *map(booked_line, COLUMNS), inputs=inputs)


def by_year(closing, name, line):
    flows = rows_of(closing, name, segment=str(line)).query("component != 'ceded'")
    return np.bincount((flows["period"].to_numpy(int) - 1) // 4, flows["amount"], 8)


@pytest.mark.parametrize("check", checks(CASE))
def test_three_lines_from_reserves_to_the_template(check):
    what, settings = check["what"], check["settings"]
    line, method = settings.get("line"), settings.get("method", "proportional")
    closing = three_lines(settings.get("regime", "2016"))
    run_off = rows_of(closing, "risk_margin_run_off", method=method)
    if "undiscounted flows" in what:
        actual = by_year(closing, "provision_flows" if what.startswith("claims") else "premium_flows", line)
    elif "S.17.01" in what:
        actual = [cell(closing, "S.17.01", row, COLUMNS[line]) for row in what.split("rows ")[1].split(", ")]
    elif what.startswith("SCR(0)"):
        actual = [figure(closing, "capital", item) for item in ("non_life", "health", "basic", "operational", "scr")]
    elif what.startswith(("run-off", "SCR(t)")):
        actual = run_off["outgo" if what.startswith("run-off") else "capital"]
    elif what.startswith("duration"):
        years = rows_of(closing, "risk_margin_run_off", method="duration")
        actual = years["capital"] @ years["weight"] / figure(closing, "capital", "scr")
    elif what == "risk margin":
        actual = figure(closing, "risk_margins", "risk_margin", method=method)
    elif what.startswith("stand-alone"):
        actual = [figure(closing, "solvency", "stand_alone_margin", line=each) for each in settings["lines"]]
    else:
        actual = [cell(closing, "S.17.01", "R0280", COLUMNS[each]) for each in settings["lines"]]
    assert_matches(actual, check)


@pytest.mark.parametrize("method", ["proportional", "by_segment", "duration"])
def test_the_change_of_regime_is_the_opening_margin_under_the_new_rules(method):
    before, restated = three_lines("2016", method), three_lines("2027", method)
    after = value({"solvency": {"regime": "2027"}}, *map(booked_line, COLUMNS), previous=before)
    old, new = (figure(each, "risk_margins", "risk_margin", booked=True) for each in (before, restated))
    assert before.tables["solvency"]["risk_margin"].sum() == pytest.approx(old)
    assert after.tables["solvency"]["change_of_regime"].sum() == pytest.approx(new - old)
    unchanged = value({}, *map(booked_line, COLUMNS), previous=before)
    assert unchanged.tables["solvency"]["change_of_regime"].isna().all()


def test_one_payment_by_hand():
    closing = value({"solvency": RUN_OFF}, one_payment(1000.0, 6), rate=0.04)
    provision = 1000 / 1.04**1.375
    capital = (3 * 0.09 + 0.03) * provision
    expected = 0.06 * (capital / 1.04 + capital * 1.04 / 1.04**2)
    assert figure(closing, "solvency", "risk_margin") == pytest.approx(expected)
    assert figure(closing, "solvency", "technical_provisions") == pytest.approx(provision + expected)


def test_the_regime_follows_the_valuation_date():
    regimes = {}
    for year in (2024, 2025):
        closing = value({"solvency": RUN_OFF}, booked_of(data_of(first_origin=str(year))))
        regimes[closing.manifest.valuation] = figure(closing, "risk_margins", "cost_of_capital", booked=True)
        assert "regime_forced" not in note_codes(closing)
    assert regimes == {date(2026, 12, 31): 0.06, date(2027, 12, 31): 0.0475}
    assert "regime_forced" in note_codes(three_lines("2027"))


def test_cutting_a_line_into_segments_changes_nothing():
    whole = value({"solvency": RUN_OFF}, one_payment(1000.0, 10), rate=0.02)
    parts = one_payment(750.0, 10, "a"), one_payment(250.0, 10, "b")
    cut = value({"solvency": RUN_OFF, "segments": {"b": {"solvency": {"line": 16}}}}, *parts, rate=0.02)
    margin = figure(whole, "solvency", "risk_margin")
    assert cut.tables["solvency"]["risk_margin"].tolist() == pytest.approx([0.75 * margin, 0.25 * margin])
    direct, accepted = (cell(cut, "S.17.01", row, "C0050") for row in ("R0170", "R0180"))
    assert direct == pytest.approx(3 * accepted)


def test_the_volatility_adjustment_moves_the_provision_and_not_the_margin():
    plain = value({"solvency": RUN_OFF}, one_payment(1000.0, 20), rate=0.02)
    adjusted = value({"solvency": {**RUN_OFF, "va_bp": 30}}, one_payment(1000.0, 20), rate=0.02)
    assert figure(adjusted, "solvency", "best_estimate") == pytest.approx(1000 / 1.023**4.875)
    assert figure(adjusted, "solvency", "risk_margin") == figure(plain, "solvency", "risk_margin")
    assert cell(adjusted, "S.17.01", "R0490", "C0180") == pytest.approx(cell(plain, "S.17.01", "R0320", "C0180"))
    assert cell(adjusted, "S.17.01", "R0480", "C0180") == figure(adjusted, "solvency", "best_estimate")


def test_a_foreign_segment_runs_off_on_its_curve_and_its_cost_is_discounted_on_the_reporting_one():
    inputs = Inputs(curves={"": flat(0.01), "all": flat(0.05)})
    closing = value({"solvency": RUN_OFF}, one_payment(1000.0, 2), inputs=inputs)
    assert figure(closing, "solvency", "risk_margin") == pytest.approx(0.06 * 0.3 * 1000 / 1.05**0.375 / 1.01)


def test_an_estimated_usp_is_shown_and_is_used_only_when_the_settings_say_so():
    def closed(**chosen):
        return value({"solvency": {**RUN_OFF, **chosen}}, one_payment(1000.0, 2), usps={"all": 0.05})

    shown = closed()
    assert shown.tables["capital"][["sigmas", "booked"]].to_numpy().tolist() == [["standard", True], ["usp", False]]
    assert shown.tables["capital"]["non_life_reserve_risk"].tolist() == pytest.approx([270, 150])
    margins = [figure(each, "solvency", "risk_margin") for each in (shown, closed(usp="estimated"), closed(usp=0.07))]
    assert margins == pytest.approx([0.06 * 300, 0.06 * 180, 0.06 * 240])
    with pytest.raises(InputError, match="gave no parameter"):
        value({"solvency": {**RUN_OFF, "usp": "estimated"}}, one_payment(1000.0, 2))


def test_a_usp_approved_for_part_of_a_line_is_weighted_and_flagged():
    given = {"solvency": RUN_OFF, "segments": {"a": {"solvency": {"usp": 0.05}}}}
    closing = value(given, one_payment(300.0, 2, "a"), one_payment(100.0, 2, "b"), usps={"b": 0.01})
    sigmas = closing.tables["premium_reserve_risk"].set_index("sigmas")["reserve_sigma"].to_dict()
    assert sigmas == pytest.approx({"standard": 0.09, "usp": 0.04, "approved": 0.06})
    assert figure(closing, "capital", "sigmas", booked=True) == "approved"
    assert "usp_partial" in note_codes(closing)


def test_entered_capital_joins_the_formula_and_default_runs_off_with_the_recoveries():
    entered = {
        "catastrophe": 100,
        "lapse": 50,
        "health_catastrophe": 30,
        "health_lapse": 20,
        "counterparty_default": 40,
    }
    ceded = {"reinsurance": "quota_share", "cession": 0.5, "reinsurer_pd": 0}
    closing = value({"solvency": {**RUN_OFF, **ceded, "risk_margin": entered}}, one_payment(2000.0, 6))
    non_life = np.sqrt(270**2 + 100**2 + 0.5 * 270 * 100 + 50**2)
    health = np.sqrt(20**2 + 30**2 + 0.5 * 20 * 30)
    basic = np.sqrt(non_life**2 + health**2 + 40**2 + non_life * 40 + 0.5 * health * 40)
    later = np.sqrt(270**2 + 40**2 + 270 * 40)
    capital = rows_of(closing, "risk_margin_run_off", method="by_segment")["capital"]
    assert capital.tolist() == pytest.approx([basic + 60, later + 60])
    assert "capital_left_nil" not in note_codes(closing)


def test_an_entered_scr_replaces_the_formula():
    closing = value({"solvency": {**RUN_OFF, "risk_margin": {"scr0": 500}}}, one_payment(1000.0, 6))
    assert figure(closing, "solvency", "risk_margin") == pytest.approx(0.06 * 500 * 2)


def test_a_missing_prior_premium_is_not_growth():
    premiums = {"a": {"earned_premium": 1200, "prior_earned_premium": 500}, "b": {"earned_premium": 900}}

    def operational(**b):
        segments = {"a": {"solvency": premiums["a"]}, "b": {"solvency": {**premiums["b"], **b}}}
        parts = one_payment(1000.0, 2, "a"), one_payment(1000.0, 2, "b")
        return figure(value({"solvency": RUN_OFF, "segments": segments}, *parts), "capital", "operational")

    assert operational() == pytest.approx(0.03 * 2100)
    assert operational(prior_earned_premium=1000) == pytest.approx(0.03 * (2100 + 300))


def test_a_percentage_is_given_or_taken_from_the_closing_before():
    percentage = {**RUN_OFF, "risk_margin": {"method": "percentage"}}
    given = value({"solvency": {**percentage, "risk_margin_ratio": 0.05}}, one_payment(1000.0, 2))
    assert figure(given, "solvency", "risk_margin") == pytest.approx(50)
    assert figure(given, "risk_margins", "method", booked=True) == "percentage"
    derived = value({"solvency": percentage}, one_payment(600.0, 2), previous=given)
    assert figure(derived, "solvency", "risk_margin") == pytest.approx(30)
    with pytest.raises(InputError, match="same regime"):
        value({"solvency": {**percentage, "regime": 2027}}, one_payment(600.0, 2), previous=given)


@pytest.mark.parametrize("amount", [0.0, -100.0])
def test_nothing_to_run_off_gives_no_margin_and_a_warning(amount):
    closing = value({"solvency": {**RUN_OFF, "risk_margin": {"scr0": 50}}}, one_payment(amount, 6))
    assert closing.tables["risk_margins"]["risk_margin"].tolist() == [0, 0, 0]
    assert figure(closing, "solvency", "risk_margin") == 0
    assert "nothing_to_run_off" in note_codes(closing)


@pytest.mark.parametrize(("absent", "remedy"), [("line", "line = 4"), ("unearned_premium", "unearned_premium = 0")])
def test_one_segment_without_an_input_leaves_every_margin_empty(absent, remedy):
    partial = {key: each for key, each in RUN_OFF.items() if key != absent}
    segments = {"a": {"solvency": RUN_OFF}, "b": {"solvency": partial}}
    closing = value({"segments": segments}, one_payment(1000.0, 2, "a"), one_payment(1000.0, 2, "b"))
    assert closing.tables["solvency"][["risk_margin", "technical_provisions"]].isna().all(axis=None)
    assert closing.tables["solvency"]["best_estimate"].tolist() == [1000, 1000]
    assert closing.tables["capital"]["scr"].isna().all()
    reason = figure(closing, "not_run", "reason", stage="risk_margin")
    assert '"b"' in reason and '"a"' not in reason and remedy in reason


def test_a_reinsurer_that_pays_late_releases_no_capital():
    flows = np.array([[1000.0, 0, 0, 0, 1000.0]])
    booked = replace(one_payment(2000.0, 5), by_layer={"total": flows})

    def margins(lag):
        cover = {"reinsurance": "quota_share", "cession": 0.5, "reinsurer_pd": 0.0, "recovery_lag": lag}
        closing = value({"solvency": {**RUN_OFF, **cover}}, booked)
        return closing.tables["risk_margins"]["risk_margin"].tolist()

    assert margins(4) == pytest.approx(margins(0), rel=1e-12)
    # Three sigmas of the net 1,000 and 3% of the gross 2,000, then half of that for a second year.
    assert margins(4)[0] == pytest.approx(0.06 * (270 + 60) * 1.5, rel=1e-12)
