from dataclasses import replace

import numpy as np
import pytest

from closebook.actuarial.consolidation import consolidated_triangles
from closebook.actuarial.curves.curve import Curve
from closebook.actuarial.triangles.segment import SegmentData
from closebook.stages.consolidation import consolidate
from support.reference import assert_matches, checks, triangle
from support.studies import booked, context, run, tables_of

CASE = "ibnrs-consolidation"
LADDER = '[selection]\nmethods = ["chain_ladder"]'


@pytest.fixture(scope="module")
def segments():
    rates = {"comauto": 1.0, "wkcomp": 0.78}
    return [SegmentData({"paid": triangle(CASE, f"{name}.csv") * rate}, name) for name, rate in rates.items()]


def consolidated(segments, **curves):
    return tables_of(consolidate(context(LADDER), [booked(data, LADDER) for data in segments], **curves))


@pytest.fixture(scope="module")
def tables(segments):
    return consolidated(segments, curves=[Curve.flat(0.02), Curve.flat(0.05)])


@pytest.mark.parametrize("check", checks(CASE, lambda check: list(check["settings"]) == ["rates"]))
def test_two_currencies_add_up_without_a_new_projection(segments, tables, check):
    results = tables["consolidated_results"].set_index(["method", "origin"])
    figures = {
        "latest diagonal": tables["consolidated_triangles"].groupby("origin")["value"].last(),
        "total ultimate by study": tables["segment_shares"]["ultimate"],
        "consolidated total": results.loc[("booked", "total"), "ultimate"],
        "share of each": tables["segment_shares"]["share_of_ultimate"],
        "total ultimate of a chain": run(
            "chain_ladder", SegmentData(consolidated_triangles(segments)[0])
        ).ultimate.sum(),
    }
    assert_matches(next(figure for start, figure in figures.items() if check["what"].startswith(start)), check)


def test_the_duration_is_that_of_all_flows_each_on_its_own_curve(segments, tables):
    times = np.arange(0.5, 9)
    flows = [run("chain_ladder", data).flows.sum(axis=0) for data in segments]
    values = flows[0] * 1.02**-times + flows[1] * 1.05**-times
    total = tables["consolidated_results"].set_index(["method", "origin"]).loc[("chain_ladder", "total")]
    assert (total["present_value"], total["duration"]) == pytest.approx((values.sum(), values @ times / values.sum()))
    np.testing.assert_allclose(tables["consolidated_flows"].query("method == 'booked'")["amount"], sum(flows))


def test_a_triangle_that_one_segment_lacks_is_left_out_with_a_warning(segments):
    first, second = segments
    tables = consolidated([replace(first, triangles={**first.triangles, "count": first.triangles["paid"]}), second])
    assert set(tables["consolidated_triangles"]["measure"]) == {"paid"}
    assert "none for wkcomp" in tables["notes"]["message"].item()
    assert tables["consolidated_results"]["present_value"].isna().all()


def test_segments_on_different_calendars_keep_only_their_shares(segments):
    other = SegmentData({"paid": triangle(CASE, "wkcomp.csv", first_origin="1989")}, "later")
    tables = consolidated([segments[0], other])
    assert "first_origin (1988-01 and 1989-01)" in tables["not_run"]["reason"].item()
    assert (len(tables["segment_shares"]), len(tables["consolidated_results"])) == (2, 0)
