import numpy as np
import pytest

from closebook.actuarial.curves.curve import Curve
from closebook.actuarial.solvency.capital import VolumeMeasure, premium_reserve_risk, segment_risks
from closebook.actuarial.solvency.parameters import (
    RISK_SEGMENTS,
    RULES,
    line_correlation,
    risk_segment,
    smoothing_alpha,
)
from closebook.actuarial.solvency.risk_margin import held_capital
from support.reference import assert_matches, checks, table


def risk(volumes, regime="2016", module="non_life"):
    return float(premium_reserve_risk(segment_risks(volumes, RULES[regime]), module))


@pytest.mark.parametrize("check", checks("zeller-scr-example"))
def test_premium_and_reserve_risk(check):
    lines, usps = {each.code: each.line for each in RISK_SEGMENTS}, check["settings"].get("usp", {})
    volumes = [
        VolumeMeasure(
            lines[str(row.segment)],
            0.0 if "reserve-only" in check["what"] else row.v_prem,
            row.v_res,
            usps.get(str(row.segment)),
            geographical_factor=row.div,
        )
        for row in table("zeller-scr-example", "volumes.csv").itertuples()
    ]
    assert_matches(risk(volumes, check["settings"]["regime"]), check)


@pytest.mark.parametrize("check", checks("risk-margin-flat"))
def test_the_cost_of_a_given_run_off(check):
    settings = check["settings"]
    rules, capital = RULES[settings["regime"]], table("risk-margin-flat", "scr.csv")["scr"].to_numpy(float)
    if "t" in settings:
        assert_matches(rules.capital_weights(settings["t"]), check)
    else:
        assert_matches(held_capital(capital, Curve.flat(settings["flat_rate"])).costs(rules).sum(), check)


def test_from_2027_the_factor_on_premium_risk_needs_a_cover():
    bare, covered = ([VolumeMeasure(4, 1000.0, 0.0, non_proportional_cover=cover)] for cover in (False, True))
    assert [risk(bare), risk(bare, "2027"), risk(covered, "2027")] == pytest.approx([240, 300, 240])


def test_no_geographical_credit_with_a_usp_or_for_credit_insurance():
    spread = {"premium": 0.0, "reserve": 1000.0, "geographical_factor": 0.6}
    assert risk([VolumeMeasure(4, **spread)]) == pytest.approx(270 * 0.9)
    assert risk([VolumeMeasure(4, **spread, usp=0.09)]) == pytest.approx(270)
    assert risk([VolumeMeasure(9, **spread, reserve_sigma_factor=0.5)]) == pytest.approx(3 * 172 / 2)


def test_a_negative_provision_offsets_within_its_segment_only():
    assert risk([VolumeMeasure(4, 0.0, 1000.0), VolumeMeasure(16, 0.0, -400.0)]) == pytest.approx(0.27 * 600)
    assert risk([VolumeMeasure(4, 0.0, 1000.0), VolumeMeasure(5, 0.0, -400.0)]) == pytest.approx(270)


def test_health_is_a_module_of_its_own():
    volumes = [VolumeMeasure(1, 0.0, 1000.0), VolumeMeasure(2, 0.0, 1000.0)]
    assert risk(volumes) == 0
    assert risk(volumes, module="health") == pytest.approx(3 * np.sqrt(57**2 + 140**2 + 57 * 140))


def test_the_correlations_of_all_lines_are_a_correlation_matrix():
    matrix = line_correlation(range(1, 29))
    assert (matrix == matrix.T).all() and (matrix.diagonal() == 1).all()
    assert np.linalg.eigvalsh(matrix).min() > -1e-12
    assert len({risk_segment(line).column for line in range(1, 29)}) == 16


def test_long_tailed_segments_earn_credibility_slowly():
    assert [each.code for each in RISK_SEGMENTS if each.credibility(10) == 0.74] == ["1", "5", "6"]
    assert [risk_segment(7).credibility(years) for years in range(4, 12)] == [None, 0.34, 0.51, 0.67, 0.81, 0.92, 1, 1]


def test_phasing_in_ends_on_the_final_alpha():
    assert [smoothing_alpha("EUR", year, phase_in=True) for year in (2026, 2029, 2040)] == [0.2, 0.164, 0.11]
    assert smoothing_alpha("sek", 2027) == 0.4


@pytest.mark.parametrize(("line", "capital"), [(25, 3 * 170), (2, 3 * 140 * 0.875)])
def test_of_the_health_lines_only_the_non_proportional_takes_no_geographical_credit(line, capital):
    volumes = [VolumeMeasure(line, 0.0, 1000.0, geographical_factor=0.5)]
    assert risk(volumes, module="health") == pytest.approx(capital)


@pytest.mark.parametrize("line", [1, 2, 3, 25])
def test_health_lines_reach_full_credibility_in_ten_years(line):
    credibilities = [risk_segment(line).credibility(years) for years in range(4, 12)]
    assert credibilities == [None, 0.34, 0.51, 0.67, 0.81, 0.92, 1.0, 1.0]
