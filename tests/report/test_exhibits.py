"""The figures that the exhibits derive from stored tables."""

import pytest

from support.report import drawn_in, page_of, rows, run_rows, segment_rows, text_of

pytestmark = pytest.mark.slow

RUN = {"segment": "Motor", "layer": "total", "method": "chain_ladder"}
CELLS = {"origin": ["2023"] * 3 + ["2024"] * 2 + ["2025"], "development": [0, 1, 2, 0, 1, 0]}


def list_grids(page, anchor):
    return [each["cells"] for each in drawn_in(page, anchor) if "cells" in each]


def test_increments_are_shown_by_age_and_summed_by_calendar_period():
    assert list_grids(page_of(*segment_rows("Motor")), "segment-1-triangles")[1:] == [
        ["100|50|20", "110|55", "120"],
        ["100|50|20", "|110|55", "||120", "100|160|195"],
    ]


def test_an_unknown_cell_leaves_its_periods_without_a_total():
    periods = ["2023", "2024", "2025", "2024", "2025", "2025"]
    values = [None, 300, 310, 200, 250, 400]
    incurred = rows(
        "triangles", segment="Motor", layer="total", measure="incurred", value=values, period=periods, **CELLS
    )
    assert list_grids(page_of(*segment_rows("Motor"), incurred), "segment-1-triangles")[-1][-1] == "||460"


def test_future_payments_are_summed_by_twelve_months():
    flows = {"origin": ["2024", "2025", "2025", "2025"], "period": [1, 1, 4, 5], "amount": [2000, 2500, 1000, 500]}
    page = page_of(*segment_rows("Motor"), rows("cash_flows", segment="Motor", layer="total", **flows))
    assert list_grids(page, "segment-1-cash_flows") == [["2,000|2,000", "4,000|3,500|500", "6,000|5,500|500"]]


@pytest.mark.parametrize("notes", [[], [rows("notes", **RUN, stage="methods", code="regrained", severity="info")]])
def test_residuals_are_averaged_along_each_diagonal(notes):
    residuals = rows("method_details", **RUN, detail="residual", value=[1, 2, -1, 4, -2, -3], **CELLS)
    charts = drawn_in(page_of(*segment_rows("Motor"), residuals, *notes), "segment-1-workings")
    mean = charts[2]["data"][0]
    assert (mean["x"], mean["y"]) == (["2023", "2024", "2025"], [1, 3, -2])


@pytest.mark.parametrize(("ratio", "is_drawn"), [(1.5, True), (1.4, False)])
def test_a_step_is_drawn_only_on_the_triangle_that_its_ratios_come_from(ratio, is_drawn):
    factors = rows("factors", **RUN, triangle="paid", development=[0, 1], age=[12, 24], factor=[ratio, None])
    ratios = rows("link_ratios", **RUN, origin=["2023", "2024"], development=0, ratio=ratio, status="used")
    page = page_of(*segment_rows("Motor"), factors, ratios)
    points = [
        (line.get("x"), line["y"]) for each in drawn_in(page, "segment-1-development") for line in each.get("data", [])
    ]
    assert (([100, 110], [150, 165]) in points) == is_drawn


def test_a_group_sums_its_own_segments():
    segments = [*segment_rows("A"), *segment_rows("B", 3000.0), *segment_rows("C", 900.0)]
    page = page_of(*segments, report={"groups": {"Motor": ["A", "B"], "Fire": ["C", "D"]}})
    text = text_of(page, "portfolio")
    assert "2025 240 6,000 6,240 Total 910 9,000 9,910" in text
    assert ["200|300|340", "220|330", "240"] in list_grids(page, "portfolio")
    assert "The group Fire is not summed. It names D, and the segments are A, B and C." in text


def test_a_challenger_stands_beside_method_2():
    figures = {"one_year_standard_error_macknet": 300, "one_year_sigma_macknet": 0.05, "usp_macknet": 0.06}
    page = page_of(
        *segment_rows("Motor"),
        *run_rows("Motor", "mack_net", "Mack-Net", 6000.0, challenger=True),
        rows("method_details", **{**RUN, "method": "mack_net"}, detail=list(figures), value=list(figures.values())),
        rows("reserve_risk", segment="Motor", as_at="2025-12-31", reserve=6000, one_year_error=600),
        rows("usps", segment="Motor", method="method_2", sigma=0.1, usp=0.095),
    )
    assert "600 10.0% 9.5% Mack-Net, non-regulatory (its own variances) 300 5.0% 6.0%" in text_of(
        page, "segment-1-reserve_risk"
    )


def test_method_1_plots_its_ordered_residuals_against_normal_quantiles():
    series = {"opening": [100, 200], "outcome": [120, 190], "expected": [105, 210], "residual": [1.2, -0.8]}
    page = page_of(*segment_rows("Motor"), rows("usp_series", segment="Motor", financial_year=[2024, 2025], **series))
    regression, quantiles = (each["data"] for each in drawn_in(page, "segment-1-reserve_risk"))
    assert (regression[1]["x"], regression[1]["y"]) == ([0, 200], [0, 210])
    assert (quantiles[0]["x"], quantiles[0]["y"]) == ([-0.6745, 0.6745], [-0.8, 1.2])


def test_payments_after_fifteen_years_are_one_column():
    flows = rows("cash_flows", segment="Motor", layer="total", origin="2025", period=[60, 61, 90], amount=[1, 20, 300])
    (grid,) = list_grids(page_of(*segment_rows("Motor"), flows), "segment-1-cash_flows")
    assert grid[0] == "321" + "|" * 15 + "1|320"
