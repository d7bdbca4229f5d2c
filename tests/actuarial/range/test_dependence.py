import numpy as np
import pytest

from closebook.actuarial.errors import InputError
from closebook.actuarial.options import Conventions
from closebook.actuarial.range.aggregation import correlation_matrix, joint_scores
from closebook.actuarial.range.alignment import align
from closebook.actuarial.range.dependence import correlations, in_order_of, outcomes_of, rank_correlations
from closebook.actuarial.range.options import RangeOptions
from closebook.actuarial.range.parametric import LogLogistic, Normal

UNMAPPED = dict.fromkeys("abc")


def scores(names="ab", correlation=0.5, **options):
    chosen = RangeOptions(correlation=correlation, **options)
    return joint_scores(names, correlation_matrix(chosen, dict.fromkeys(names)), chosen, Conventions())


@pytest.mark.parametrize(
    ("options", "tolerance"), [({}, 0.03), ({"dependence": "iman_conover"}, 0.01), ({"degrees_of_freedom": 4}, 0.04)]
)
def test_the_ranks_have_the_target_correlation(options, tolerance):
    assert rank_correlations(scores(**options))[0, 1] == pytest.approx(0.5, abs=tolerance)


def test_normal_reserves_add_up_as_the_closed_form_says():
    ordered = np.array([outcomes_of(Normal(0, deviation), 10_000) for deviation in (3, 4)])
    linear = 2 * np.sin(np.pi * 0.5 / 6)
    # Four standard errors of a standard deviation on 10,000 draws.
    assert in_order_of(ordered, scores()).sum(axis=0).std() == pytest.approx((25 + 24 * linear) ** 0.5, rel=0.028)


def test_a_t_copula_brings_extremes_together():
    def joint(values):
        return (values > np.quantile(values, 0.98, axis=1, keepdims=True)).all(axis=0).sum()

    assert joint(scores(correlation=0.0, degrees_of_freedom=3)) > 3 * joint(scores(correlation=0.0))


@pytest.mark.parametrize("dependence", ["copula", "iman_conover"])
def test_segments_of_one_line_move_as_one(dependence):
    assert rank_correlations(scores(correlation=1.0, dependence=dependence))[0, 1] == pytest.approx(1)


def test_the_order_of_the_segments_changes_nothing():
    assert scores("abc") == pytest.approx(scores("cba")[::-1])


def test_outcomes_keep_the_mean_of_a_heavy_tail():
    assert outcomes_of(LogLogistic.around(10, 100), 1000).mean() == pytest.approx(10)


def test_a_certain_amount_has_no_correlation():
    assert np.isnan(correlations(np.array([[0.1, 0.1, 0.1], [1, 2, 4]]))[0, 1])


def test_the_default_matrix_is_solvency_ii_only_if_every_segment_has_a_line():
    assert correlation_matrix(RangeOptions(), {"a": 4, "b": 5, "c": 2})[0].tolist() == [1, 0.5, 0]
    assert correlation_matrix(RangeOptions(), {"a": 4, "b": 5, "c": None})[0].tolist() == [1, 0.25, 0.25]


def test_pairs_are_mirrored_and_the_rest_keep_the_default():
    matrix = correlation_matrix(RangeOptions(correlation={"c": {"a": 0.6}}), UNMAPPED)
    assert matrix.tolist() == [[1, 0.25, 0.6], [0.25, 1, 0.25], [0.6, 0.25, 1]]


def test_a_whole_number_is_a_correlation_too():
    assert correlation_matrix(RangeOptions(correlation=0), UNMAPPED).tolist() == np.eye(3).tolist()


@pytest.mark.parametrize(
    ("correlation", "message"),
    [
        (-0.9, r"smallest eigenvalue is -0\.81"),
        ("solvency_ii", "needs a solvency.line for a, b, c"),
        ({"a": {"d": 0.1}}, 'no segment "d"'),
        ({"a": {"a": 0.5}}, "with itself is 1"),
        ({"a": {"b": 0.5}, "b": {"a": 0.4}}, "one value"),
    ],
)
def test_an_impossible_matrix_is_refused(correlation, message):
    with pytest.raises(InputError, match=message):
        correlation_matrix(RangeOptions(correlation=correlation), UNMAPPED)


def test_a_mean_near_zero_does_not_blow_up_a_spread():
    moved = align("scale_reserve", *np.array([[10.0], [1000.0], [50_000.0], [0.0]]))
    assert (moved.scale * 1000, moved.scale * 10 + moved.shift, moved.shifted) == (50_000, 50_000, True)
