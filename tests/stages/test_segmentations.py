from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from closebook.actuarial.backtest.pooling import mean_delay
from closebook.actuarial.errors import InputError
from closebook.actuarial.triangles.calendar import Calendar
from closebook.actuarial.triangles.segment import SegmentData
from closebook.actuarial.triangles.triangle import Triangle
from closebook.stages.backtest.rolling import backtest_segment
from closebook.stages.backtest.segmentations import compare_segments
from support.builders import context_for, steady_segment
from support.figures import Stored
from support.reference import segment

YEARS = Calendar.spanning(2012 * 12, 2021 * 12 + 11)
TWO_CUTS = "[backtest]\ncuts = 2\n"


def exact(name, years, growth):
    """A segment on which the chain ladder makes no error."""
    developed = np.minimum(YEARS.ages / 12 / years, 1)
    return SegmentData({"paid": Triangle(YEARS, np.outer(1000 * growth ** np.arange(10), developed))}, name)


FAST, ALSO_FAST, SLOW = exact("fast", 2, 0.8), exact("also fast", 2, 0.9), exact("slow", 5, 1.4)


def compared(segments, text="", reuse=False):
    context = context_for(segments[0], TWO_CUTS + text)
    backtests = [backtest_segment(context, each).value for each in segments] if reuse else []
    return Stored(compare_segments(context, segments, backtests))


def test_segments_whose_mix_shifts_are_better_apart_and_like_ones_together():
    text = 'segmentations = { by_speed = [["fast", "also fast"]], one = [["fast", "also fast", "slow"]] }'
    stored = compared([FAST, ALSO_FAST, SLOW], text)
    candidates = stored["segmentations"].set_index("segmentation")
    assert candidates["groups"].to_dict() == {"as given": 3, "by_speed": 2, "one": 1}
    assert candidates["wape"].tolist()[:2] == pytest.approx([0, 0], abs=1e-12)
    assert candidates.loc["one", "wape"] > 0.1
    assert candidates.query("recommended").index.tolist() == ["by_speed"]
    ladder = stored["segmentation_methods"].query("method == 'chain_ladder'").set_index("segmentation")
    true_reserve = 1000 * (0.8**9 / 2 + 0.9**9 / 2 + sum(1.4 ** (9 - age) * (4 - age) / 5 for age in range(4)))
    assert ladder["reserve"].tolist()[:2] == pytest.approx([true_reserve] * 2)
    assert ladder.loc["one", "reserve_gap"] == pytest.approx(ladder.loc["one", "reserve"] - true_reserve)
    groups = stored["segmentation_groups"].query("segmentation == 'by_speed'")
    assert groups["group"].tolist() == ["fast + also fast", "slow"]
    assert groups["paid_share"].sum() == pytest.approx(1)


def test_errors_are_added_up_to_the_grouping_that_all_candidates_share():
    segments = [steady_segment(YEARS, seed, name=name) for seed, name in enumerate("AB")]
    context = context_for(segments[0], TWO_CUTS)
    outcomes = [backtest_segment(context, each) for each in segments]
    totals = Stored(*outcomes)["backtest_totals"].query("method == 'chain_ladder'")
    added = totals.groupby(["cut", "horizon"])[["error", "actual"]].sum()
    stored = Stored(compare_segments(context, segments, [outcome.value for outcome in outcomes]))
    given = stored["segmentations"].set_index("segmentation").loc["as given"]
    assert given["wape"] == pytest.approx(added["error"].abs().sum() / added["actual"].sum())
    assert given["wape"] < totals["error"].abs().sum() / totals["actual"].sum()


def test_a_segments_own_settings_do_not_enter_the_comparison():
    own = "[segments.slow.methods.chain_ladder]\nselect.0 = 9.0"
    plain, overridden = compared([FAST, SLOW]), compared([FAST, SLOW], own, reuse=True)
    pd.testing.assert_frame_equal(plain["segmentation_methods"], overridden["segmentation_methods"])


def test_payments_that_do_not_reconcile_are_not_compared():
    values = FAST.triangles["paid"].cumulative.copy()
    values[5, 2] = np.nan
    stored = compared([SegmentData({"paid": Triangle(YEARS, values)}, "fast"), SLOW])
    assert stored["segmentations"].empty
    assert "do not add up at accident year 2017, 36 months" in stored["not_run"]["reason"].item()


def test_what_cannot_be_compared_is_left_alone_or_explained():
    shorter = replace(segment("1 2 3 / 1 2 / 1"), name="short")
    assert compared([FAST])["not_run"].empty
    assert compared([FAST, SLOW], "segmentations = {}")["segmentations"].empty
    assert "share a calendar" in compared([FAST, shorter])["not_run"]["reason"].item()
    assert "longer history" in compared([shorter, replace(shorter, name="other")])["not_run"]["reason"].item()
    assert compared([FAST, shorter, SLOW])["segmentations"]["groups"].tolist() == [2, 1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('segmentations.one = [["fast", "slov"]]', 'no segment "slov". Did you mean "slow"'),
        ('segmentations.one = [["fast", "short"]]', "short cannot be pooled"),
        ('segmentations.one = [["fast", "slow"], ["slow", "short"]]', '"slow" appears twice'),
        ('segmentation_method = "chainladder"', 'Did you mean "chain_ladder"'),
        ("[segments.fast.backtest]\nsegmentations = {}", "holds for the whole closing"),
    ],
)
def test_mistakes_name_their_mend(text, message):
    with pytest.raises(InputError, match=message):
        compared([FAST, SLOW, replace(segment("1 2 / 1"), name="short")], text)


def test_the_mean_delay_weighs_each_development_by_its_payments():
    assert mean_delay(segment("60 100 / 100")) == pytest.approx(12 * 40 / 200)
