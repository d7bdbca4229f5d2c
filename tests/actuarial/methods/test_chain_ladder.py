import numpy as np
import pytest

from closebook.actuarial.triangles.segment import SegmentData
from closebook.actuarial.triangles.triangle import Triangle
from support.reference import segment
from support.studies import codes, detail, run, said, study


def test_on_incurred_the_reserve_is_net_of_paid_and_follows_the_paid_pattern():
    data = study("ibnrs-worked-example")
    paid, incurred = run("chain_ladder", data), run("chain_ladder", data, triangle="incurred")
    np.testing.assert_array_equal(incurred.latest, data.triangle("paid").latest)
    np.testing.assert_allclose(incurred.flows[-1] / incurred.reserve[-1], paid.flows[-1] / paid.reserve[-1])
    assert incurred.flows[0, 0] == pytest.approx(data.triangle("case_reserve").latest[0])


def test_incurred_is_projected_although_the_paid_factors_fail():
    paid, incurred = Triangle.from_rows([[10, -5], [8]]), Triangle.from_rows([[20, 30], [40]])
    estimate = run("chain_ladder", SegmentData({"paid": paid, "incurred": incurred}), triangle="incurred")
    assert estimate.reserve.tolist() == [35, 52]
    assert "pattern_fallback" in codes(estimate)


def test_incurred_without_payments_gives_no_claims_reserve():
    estimate = run("chain_ladder", SegmentData({"incurred": Triangle.from_rows([[20, 30], [40]])}), triangle="incurred")
    assert (estimate.measure, estimate.total_reserve) == ("incurred", pytest.approx(20))


def test_an_open_origin_cuts_counts_but_neither_premium_nor_averages():
    rows = {"paid": [[10, 40, 60], [20]], "count": [[1, 2, 3], [2]], "premium": [[50, 100, 100], [60]]}
    data = SegmentData({name: Triangle.from_rows(each, development_grain="half") for name, each in rows.items()})
    for name, ultimate in {"count": 3, "premium": 120, "average_paid": 20}.items():
        estimate = run("chain_ladder", data, triangle=name).to_date(data.elapsed_share)
        assert (estimate.measure, estimate.ultimate[-1]) == (name, pytest.approx(ultimate))


def test_origins_under_a_huge_factor_or_at_zero_are_called_unreliable():
    estimate = run("chain_ladder", segment("1 2 88 88 / 1 2 88 / 1 2 / 0"))
    assert "2003 (x 44.0)" in said(estimate, "unreliable_origin")
    assert "still zero for 2004" in said(estimate, "unreliable_origin")
    np.testing.assert_array_equal(detail(estimate, "unreliable"), [np.nan, np.nan, 1, 1])
    assert run("chain_ladder", segment("0 0 0 / 10 20 / 10")).ultimate[0] == 0
    assert run("chain_ladder", segment("10 20 20 / 10 20 / 10")).status == "ok"


def test_the_tail_of_an_old_origin_in_a_cut_off_triangle_falls_in_the_next_period():
    estimate = run("chain_ladder", segment("100 200 / 100 200 / 100 200 / 100"), tail=1.1)
    np.testing.assert_allclose(estimate.flows, [[20, 0], [20, 0], [20, 0], [100, 20]])


def test_a_pattern_longer_than_the_triangle_carries_its_own_tail():
    estimate = run("pure_pattern", segment("50 80 / 60"), pattern=[0.5, 0.8, 0.9, 1])
    np.testing.assert_allclose(estimate.flows, [[10, 10, 0], [36, 12, 12]])
    assert "pattern_given" in codes(run("pure_pattern", segment("50 80 / 60"), pattern=[0.5, 1], tail=1.1))


def test_a_single_cell_is_its_own_ultimate():
    assert run("chain_ladder", segment("70"), average="volume_ex_high_low").ultimate.tolist() == [70]


def test_an_absent_triangle_is_named():
    estimate = run("chain_ladder", segment("50 80 / 60"), triangle="payd")
    assert (estimate.status, 'Did you mean "paid"' in said(estimate, "not_applicable")) == ("not_applicable", True)
