"""The scoring and the comparison of segmentations, against the printed results of Casalnuovo (2015)."""

import numpy as np
import pandas as pd
import pytest

from closebook.actuarial.backtest.scores import bias, covers, ranks, relative_error, wape
from closebook.actuarial.backtest.segmentations import method_spread, unreconciled
from closebook.actuarial.range.parametric import parametric_distribution
from closebook.actuarial.triangles.segment import SegmentData
from closebook.stages.backtest.rolling import backtest_segment
from support.builders import context_for
from support.figures import Stored
from support.large_claims import worked_ledger
from support.reference import assert_matches, checks, table, triangle

BOOKS = ["direct", "reinsurance", "asia"]
BY_BOOK = pd.MultiIndex.from_product([BOOKS, [1, 2]])


def parts(segmentation, method):
    """Parts by book and horizon: the predicted, then the actual."""
    rows = table("casalnuovo-backtest", "totals.csv").query("segmentation == @segmentation and method == @method")
    if segmentation == "by_size":
        rows = pd.concat([rows, table("casalnuovo-backtest", "large_printed_totals.csv").assign(part="large")])
    grid = rows.pivot(index="part", columns=["book", "horizon"], values=["predicted", "actual"])
    return grid["predicted"][BY_BOOK].to_numpy(), grid["actual"][BY_BOOK].to_numpy()


@pytest.mark.parametrize("check", checks("casalnuovo-backtest", lambda check: "large claims" not in check["what"]))
def test_the_scores_of_figures_2_14_to_3_4(check):
    what, given, totals = check["what"], check["settings"], table("casalnuovo-backtest", "totals.csv")
    if what.startswith("relative error"):
        assert_matches(100 * relative_error(totals["predicted"], totals["actual"]), check)
    elif what.startswith("actuals"):
        actual = parts("by_benefit", "cl_volume")[1]
        assert_matches(actual.sum(axis=0), check)
        assert not unreconciled(actual, check["value"]).any()
    elif "methods" in given:
        score = bias if what == "bias" else wape
        assert_matches([score(*np.sum(parts(given["segmentation"], each), axis=1)) for each in given["methods"]], check)
    else:
        rows = totals[(totals[list(given)] == pd.Series(given)).all(axis=1)].groupby("method", sort=False)
        assert ranks({name: wape(each["predicted"], each["actual"]) for name, each in rows})[check["value"]] == 1


def test_the_reconciliation_flags_the_two_payments_that_the_split_by_size_mislaid():
    gaps = unreconciled(parts("by_size", "cl_volume")[1], parts("by_book", "cl_volume")[1][0])
    assert BY_BOOK[gaps].tolist() == [("reinsurance", 1), ("reinsurance", 2)]


@pytest.mark.parametrize("check", checks("casalnuovo-backtest", lambda check: "large claims" in check["what"]))
def test_the_large_claim_intervals_of_figures_3_18_to_3_20(check):
    cells = table("casalnuovo-backtest", "large_by_origin.csv")
    if "plain sum" in check["what"]:
        assert_matches(cells.groupby(["book", "horizon"])[check["what"].split("'")[1]].sum()[BY_BOOK], check)
    elif "origin cells" in check["what"]:
        cells = cells.query("upper > lower")
        assert_matches([len(cells), covers(cells["lower"], cells["upper"], cells["actual"]).sum()], check)
    else:
        totals = table("casalnuovo-backtest", "large_printed_totals.csv")
        assert_matches(covers(totals["lower"], totals["upper"], totals["actual"]).sum(), check)


def about_large_claims(check):
    return any(word in check["what"] for word in ("Lomax", "threshold", "other direct fits", "large-claim"))


@pytest.mark.parametrize("check", checks("casalnuovo-reserves", lambda check: not about_large_claims(check)))
def test_the_identities_between_the_printed_reserves(check):
    what, given = check["what"], check["settings"]
    reserves = table("casalnuovo-reserves", "reserves.csv").query("part != 'large'")
    totals = reserves.pivot_table("reserve", "method", "segmentation", "sum")[["by_book", "by_benefit", "by_size"]]
    books = table("casalnuovo-reserves", "books.csv").set_index("book").loc[BOOKS]
    by_book = (
        reserves.query("segmentation == 'by_book'").pivot(index="book", columns="method", values="reserve").loc[BOOKS]
    )
    paid, ultimate = books["paid_to_date"], books["paid_to_date"] + by_book["cl_volume"]
    if "se" in given:
        law, _ = parametric_distribution(
            "lognormal" if "lognormal" in what else "normal", given.get("reserve", given.get("mean")), given["se"]
        )
        # The thesis rounds the normal quantile to 1.96.
        level = 0.975 if "lognormal" in what else 0.9750021048517795
        actual = law.quantile([1 - level, level])
    elif what.startswith("method spread"):
        actual = [method_spread(totals.loc[given["methods"], each].tolist()) for each in totals]
    elif what.startswith("reserve = "):
        actual = books[what.split()[2]] * ultimate / books["count_ratio_pooled"] - paid
    else:
        answers = {"total": totals.loc["cl_volume"], "pooled": by_book["count_ratio_pooled"], "the": paid / ultimate}
        actual = answers[what.split()[0]]
    assert_matches(actual, check)


@pytest.mark.parametrize("check", checks("casalnuovo-worked-triangle", lambda check: "backtest" in check["what"]))
def test_the_worked_triangle(check):
    data, given = SegmentData({"paid": triangle("casalnuovo-worked-triangle")}), dict(check["settings"])
    method = given.pop("method", "chain_ladder")
    text = f"[methods.{method}]\n[backtest]\n" + "\n".join(f"{key} = {value}" for key, value in given.items())
    stored = Stored(backtest_segment(context_for(data, text), data))
    for name in ("backtest", "backtest_totals"):
        rows = stored[name].query("method == @method")
        assert set(rows["cut"]) == {"2024-06-30"}
        assert_matches(rows.groupby("horizon")[check["what"].split()[1]].sum(), check)


@pytest.mark.parametrize("check", checks("casalnuovo-worked-large-claims", lambda check: "backtest" in check["what"]))
def test_the_threshold_is_taken_again_at_the_cut(check):
    data = worked_ledger()
    text = f"[large_claims]\nquantile = {check['settings']['quantile']}\nmethod = 'chain_ladder'\n[backtest]\ncuts = 1"
    assert_matches(Stored(backtest_segment(context_for(data, text), data))["backtest_cuts"]["threshold"].item(), check)
