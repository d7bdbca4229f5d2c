import numpy as np
import pytest

from closebook.actuarial.range.mack_checks import calendar_test, correlation_test


@pytest.mark.slow
def test_tied_ratios_share_their_rank_as_in_scipy():
    from scipy.stats import spearmanr

    ratios = np.random.default_rng(1).integers(10, 14, (15, 3)) / 10
    ratios[[2, 9], [0, 1]] = np.nan
    expected = [spearmanr(ratios[:, step - 1], ratios[:, step], nan_policy="omit").statistic for step in (1, 2)]
    assert correlation_test(ratios)[1][1:] == pytest.approx(expected)


def test_constant_columns_give_no_verdict():
    ratios = np.ones((4, 3))
    assert correlation_test(ratios)[0] is None
    assert calendar_test(ratios, np.add.outer(np.arange(4), np.arange(3))) is None
