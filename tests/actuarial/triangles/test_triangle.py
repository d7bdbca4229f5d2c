import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from closebook.actuarial.errors import InputError, NotApplicable
from closebook.actuarial.triangles.calendar import Calendar
from closebook.actuarial.triangles.claims import STILL_OPEN, Claims
from closebook.actuarial.triangles.periods import parse_period, parse_valuation
from closebook.actuarial.triangles.segment import Exposure, Inflation, SegmentData
from closebook.actuarial.triangles.triangle import Triangle
from support.reference import segment, triangle


def month(label):
    return parse_period(label)[0]


def rows(each):
    return [row[seen].tolist() for row, seen in zip(each.cumulative, each.calendar.observed, strict=True)]


def monthly(first, valuation, **fields):
    calendar = Calendar.spanning(month(first), month(valuation), "month", **fields)
    return Triangle.from_increments(calendar, np.random.default_rng(1).integers(0, 9, calendar.shape))


def test_zero_unknown_and_future_are_three_states():
    paid = segment("? 200 230 / 0 140 / 70").triangle("paid")
    assert paid.calendar.cell_labels(paid.unknown) == ["accident year 2001, 12 months"]
    assert paid.known.sum() == 5
    np.testing.assert_array_equal(paid.incremental, [[np.nan, np.nan, 30], [0, 140, np.nan], [70, np.nan, np.nan]])
    with pytest.raises(ValueError, match="read-only"):
        paid.cumulative[0, 0] = 1


def test_a_method_is_told_which_cell_it_lacks():
    with pytest.raises(NotApplicable, match=r"2001 \(12 months"):
        segment("? 200 / 70").triangle("paid", complete=True)
    with pytest.raises(NotApplicable, match=r"2002 \(12 months"):
        segment("100 200 / ?").triangle("paid")


def test_fiscal_quarters_keep_their_year_end():
    calendar = Calendar.spanning(month("2023-02"), month("2024-01"), "quarter", year_end=1)
    assert calendar.origin_labels == ("2023-02", "2023-05", "2023-08", "2023-11")
    assert calendar.origin_of(np.array([month("2023-04"), month("2023-05"), month("2024-01")])).tolist() == [
        0,
        1,
        3,
    ]
    years = Triangle(calendar, np.ones(calendar.shape)).regrain_origins("year").calendar
    assert (years.origin_labels, years.year_end) == (("2023-02",), 1)


def test_a_change_of_grain_invents_no_cell():
    months = monthly("2023-01", "2024-06")
    years = months.regrain_origins("year").regrain_developments("quarter")
    assert [len(row) for row in rows(years)] == [6, 2]
    assert years.latest.tolist() == [months.latest[:12].sum(), months.latest[12:].sum()]
    assert years.calendar.valuation == months.calendar.valuation


def test_an_interim_closing_regrains_to_the_ages_of_its_diagonal():
    quarters = triangle("ibnrs-mixed-grain", "paid.csv", development_grain="quarter")
    years = quarters.regrain_developments("year")
    assert years.calendar.ages[:4].tolist() == [3, 15, 27, 39]
    assert rows(years)[8] == [1, 192, 873, 1100]


@given(st.integers(13, 60), st.integers(1, 60), st.sampled_from(["quarter", "half", "year"]))
def test_regraining_keeps_every_latest_amount_of_a_trapezoid(months, developments, grain):
    calendar = Calendar(24000, months, min(developments, months), 24000 + months - 1, "month", "month")
    fine = Triangle.from_increments(calendar, np.random.default_rng(months).integers(0, 9, calendar.shape))
    coarse = fine.regrain_origins("year").regrain_developments(grain)
    assert coarse.latest.tolist() == np.add.reduceat(fine.latest, np.arange(0, months, 12)).tolist()
    assert not coarse.unknown.any()


def test_whole_years_cut_back_to_the_last_year_end():
    months = monthly("2020-10", "2024-06")
    data = SegmentData(
        {"paid": months},
        exposures={"premium": Exposure(np.ones(45))},
        inflation={"wages": Inflation(np.full(45, 0.01), np.array([0.01]))},
    ).whole_years()
    assert data.calendar.origin_labels == ("2021", "2022", "2023")
    assert (data.calendar.ages.tolist(), data.calendar.valuation) == ([12, 24, 36], month("2023-12"))
    assert data.triangle("paid").latest[0] == months.cut(6).latest[3:15].sum()
    assert data.exposures["premium"].values.tolist() == [12, 12, 12]
    np.testing.assert_allclose(data.inflation["wages"].past, [1.01**12 - 1] * 3)


def test_a_setting_that_names_a_missing_cell_is_refused_but_not_at_a_cut():
    calendar = segment("1 2 3 / 1 2 / 1").calendar
    assert calendar.find_link("2002", 0, "exclude") == (1, 0)
    assert calendar.cut(1).find_link("2002", 0, "exclude") is None
    assert calendar.cut(1).by_origin([1, 2, 3], "ratios").tolist() == [1, 2]
    for label, development in [("2002", 1), ("2004", 0), ("2001Q1", 0), ("soon", 0)]:
        with pytest.raises(InputError, match=f"exclude.*{label}"):
            calendar.find_link(label, development, "exclude")
    with pytest.raises(InputError, match="2 values for 3 origins"):
        calendar.by_origin([1, 2], "ratios")


def test_a_giant_geometry_is_refused_before_it_is_built():
    with pytest.raises(InputError, match=r"219-01.*limit is 600"):
        Calendar.spanning(219 * 12, month("2024-12"), "year", "quarter")


@pytest.mark.parametrize(("text", "remedy"), [("2025-12-30", "2025-12-31"), ("31/12/2025", "2025Q4"), ("7", "2025Q4")])
def test_a_bad_valuation_says_how_to_write_it(text, remedy):
    with pytest.raises(InputError, match=remedy):
        parse_valuation(text)


CLAIMS = Claims(
    claim=np.array([0, 0, 0, 1]),
    month=np.array([month(label) for label in ("2021-03", "2022-01", "2023-05", "2023-08")]),
    paid=np.array([100.0, 100.0, 130.0, 70.0]),
    case_reserve=np.array([0.1, 0.7, 0.0, 5.0]),
    ids=np.array(["a", "b"]),
    origin_month=np.array([month("2021-02"), month("2023-07")]),
    closed_month=np.array([month("2023-05"), STILL_OPEN]),
)


def test_axes_come_from_the_calendar_and_a_settled_balance_is_exactly_zero():
    built = CLAIMS.triangles(Calendar.spanning(month("2021"), month("2024-12")))
    assert rows(built["paid"]) == [[100, 100, 130, 130], [0, 0, 0], [70, 70], [0]]
    assert rows(built["case_reserve"])[0][2:] == [0, 0]
    assert built["count"].latest.tolist() == [1, 0, 1, 0]
    assert built["closed_count"].latest.tolist() == [1, 0, 0, 0]


def test_claims_cut_back_give_the_triangles_cut_back():
    calendar = Calendar.spanning(month("2021"), month("2024-12"))
    earlier = CLAIMS.cut(month("2022-12"))
    assert (earlier.ids.tolist(), earlier.closed_month.tolist()) == (["a"], [STILL_OPEN])
    for name, built in earlier.triangles(calendar.cut(2)).items():
        assert rows(built) == rows(CLAIMS.triangles(calendar)[name].cut(2))
