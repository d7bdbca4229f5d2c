import numpy as np
import pytest

from closebook.actuarial.triangles.segment import SegmentData
from closebook.actuarial.triangles.triangle import Triangle
from support.studies import codes, context, detail, run, said, study

METHODS = ["average_cost", "payments_per_claim"]


def counted(paid, count):
    return SegmentData({"paid": Triangle.from_rows(paid), "count": Triangle.from_rows(count)})


@pytest.mark.parametrize("method", METHODS)
def test_an_origin_without_a_claim_gets_no_reserve_and_a_warning(method):
    estimate = run(method, counted([[10, 30, 40], [20, 60], [0]], [[1, 2, 2], [2, 4], [0]]))
    np.testing.assert_allclose(estimate.reserve, [0, 20, 0], atol=1e-9)
    assert "2003" in said(estimate, "no_claims")


@pytest.mark.parametrize("method", METHODS)
def test_an_amount_without_a_claim_is_not_applicable(method):
    estimate = run(method, counted([[10, 30], [20]], [[0, 2], [2]]))
    assert "2001 (12 months)" in said(estimate, "not_applicable")


def test_a_trend_through_one_origin_is_flat():
    estimate = run("average_cost", study("ibnrs-worked-example"), trend_origins=[1997, 1997])
    np.testing.assert_allclose(detail(estimate, "smoothed_cost"), detail(estimate, "direct_cost")[1])


def test_a_tail_on_the_amounts_alone_is_flagged():
    data = study("ibnrs-worked-example")
    assert "no_tail" in codes(run("average_cost", data, tail=1.05))
    assert "no_tail" not in codes(run("average_cost", data, tail=1.05, averages={"tail": 1.05}))


def test_second_patterns_follow_the_chain_ladders_on_their_triangles():
    ladders = {"count": 2, "average_paid": 3, "average_incurred": 4}
    text = "".join(
        f'[methods.{name}]\nmethod = "chain_ladder"\ntriangle = "{name}"\nwindow = {n}\n' for name, n in ladders.items()
    )
    options = context(text + '[methods.average_cost]\ntriangle = "incurred"').settings.methods["average_cost"].options
    assert (options.window, options.count.window, options.averages.window) == (None, 2, 4)


def test_a_column_without_a_cost_adds_nothing_and_says_so():
    estimate = run("payments_per_claim", counted([[10, 30], [20]], [[1, 1], [2]]), exclude=[[2001, 1]])
    assert (estimate.total_reserve, "empty_column" in codes(estimate)) == (0, True)
