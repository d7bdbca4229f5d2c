import numpy as np
import pytest

from closebook.actuarial.errors import InputError
from support.reference import segment
from support.studies import detail, run, said, study


def test_a_cell_without_weight_is_left_out_of_the_fit():
    data = segment("50 30 20 / 100 999 40 / 150 90 / 200", cumulative=False)
    estimate = run("de_vylder", data, cell_weights=[[2002, 1, 0]])
    np.testing.assert_allclose(estimate.reserve, [0, 0, 60, 200], atol=1e-6)
    assert detail(estimate, "residual")[1, 1] == pytest.approx(939)
    assert detail(estimate, "relative_residual")[1, 1] == pytest.approx(939 / 999)
    with pytest.raises(InputError, match="2004 has not reached development 1"):
        run("de_vylder", data, cell_weights=[[2004, 1, 0]])


def test_only_the_tail_of_the_chain_ladder_counts():
    data, tail = study("raa"), {"curve": "exponential"}
    plain, tailed = run("de_vylder", data), run("de_vylder", data, tail=tail)
    factor = detail(run("chain_ladder", data, tail=tail), "tail")
    np.testing.assert_allclose(tailed.ultimate - plain.ultimate, (factor - 1) * detail(plain, "size"))
    with pytest.raises(InputError, match="window would do nothing"):
        run("de_vylder", data, window=3)


def test_an_unknown_cell_is_not_taken_for_a_payment():
    assert "2001 (12 months)" in said(run("de_vylder", segment("? 200 230 / 90 140 / 70")), "not_applicable")


def test_an_origin_that_has_paid_nothing_is_called_unreliable():
    assert "still zero for 2003" in said(run("de_vylder", segment("10 20 20 / 10 20 / 0")), "unreliable_origin")
    assert run("de_vylder", segment("0 0 / 0")).status == "ok"
