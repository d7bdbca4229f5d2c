"""Faults that reserving software is known for, each of which gives a plausible wrong number."""

from datetime import date

import numpy as np
import pytest

from closebook.actuarial.errors import InputError
from closebook.actuarial.registry import get_method, run_method
from closebook.intake.triangles.triangle_file import read_segments
from support.intake import CLAIMS, Read, lines, shown

TOP = "accident_date,transaction_date,paid"
YEARLY = CLAIMS + '[calendar]\ndevelopment_grain = "year"\n'
QUIET = lines(TOP, "2021,2021,100", "2021,2023,30", "2023,2023,70")


def grid(folder, text, cumulative=True, **options):
    rows = [row.split() for row in text.split("/")]
    header = ",".join(["origin", *map(str, range(len(rows[0])))])
    (folder / "grid.csv").write_text(lines(header, *(",".join([str(2021 + i), *row]) for i, row in enumerate(rows))))
    return read_segments(folder / "grid.csv", cumulative=cumulative, **options)[0][0]


def run(method, data, **options):
    return run_method(method, data, get_method(method).options(**options))


@pytest.mark.parametrize(("text", "factor"), [("0 50 60 / 100 150 / 80", 2), ("? 50 60 / 100 150 / 80", 1.5)])
def test_zero_and_unknown_stay_distinct_after_saving(text, factor, tmp_path):
    grid(tmp_path, text, missing="unknown").triangles["paid"].to_frame().to_csv(tmp_path / "saved.csv")
    [data], _ = read_segments(tmp_path / "saved.csv", cumulative=True, missing="unknown")
    assert shown(data.triangles["paid"]) == text
    assert run("chain_ladder", data).ultimate[-1] == pytest.approx(80 * factor * 1.2)


def test_a_zero_base_is_read_as_zero_and_poisons_no_ratio(tmp_path):
    data = grid(tmp_path, "0 50 60 62 / 100 150 170 / 120 170 / 80")
    simple = run("chain_ladder", data, average="simple").ultimate
    assert (simple[3] / 80) / (simple[2] / 170) == pytest.approx(1.458333, abs=1e-6)
    assert np.isfinite(run("mack", data).standard_error).all()


def test_no_increment_is_taken_across_a_hole(tmp_path):
    increments = grid(tmp_path, "? 200 230 / 90 140 / 70", missing="unknown").triangles["paid"].incremental
    np.testing.assert_array_equal(increments, [[np.nan, np.nan, 30], [90, 50, np.nan], [70, np.nan, np.nan]])


@pytest.mark.parametrize(
    ("valuation", "wanted"),
    [("2023-12-31", "100 100 130 / 0 0 / 70"), ("2024-12-31", "100 100 130 130 / 0 0 0 / 70 70 / 0")],
)
def test_the_axes_come_from_the_calendar_and_not_from_the_amounts(valuation, wanted, tmp_path):
    assert shown(Read(tmp_path, YEARLY, valuation, claims=QUIET).segment().triangles["paid"]) == wanted
    supplied = '[triangles]\nfile = "long.csv"\ncumulative = false'
    read = Read(tmp_path, supplied, valuation, long=QUIET.replace(TOP, "origin,development,paid"))
    assert shown(read.segment().triangles["paid"]) == wanted


def test_a_quiet_segment_has_the_same_latest_diagonal(tmp_path):
    read = Read(tmp_path, YEARLY, claims=lines(f"segment,{TOP}", "A,2021,2021,5", "B,2021,2023,7"))
    assert [shown(read.segment(name).triangles["paid"]) for name in "AB"] == ["5 5 5 / 0 0 / 0", "0 0 7 / 0 0 / 0"]


def test_a_partial_period_is_not_taken_for_a_whole_one(tmp_path):
    rows = [
        "2023-01-05,2023-06-30,40",
        "2023-01-05,2023-12-31,60",
        "2023-01-05,2024-06-30,30",
        "2024-01-05,2024-06-30,50",
    ]
    data = Read(tmp_path, YEARLY, "2024-06-30", claims=lines(TOP, *rows)).segment()
    assert (data.calendar.ages.tolist(), shown(data.triangles["paid"])) == ([6, 18], "40 130 / 50")
    assert (run("chain_ladder", data).ultimate[-1], data.elapsed_share[-1]) == (162.5, 0.5)


def test_fiscal_periods_are_not_snapped_to_the_calendar(tmp_path):
    claims = lines(TOP, "2023-04-30,2024-01-31,1", "2023-05-01,2024-01-31,2", "2024-01-15,2024-01-31,4")
    fiscal = CLAIMS + "[calendar]\nyear_end = 1\n"
    quarters = Read(tmp_path, fiscal + 'origin_grain = "quarter"', "2024-01-31", claims=claims).segment()
    assert quarters.calendar.origin_labels == ("2023-02", "2023-05", "2023-08", "2023-11")
    assert quarters.triangles["paid"].latest.tolist() == [1, 2, 0, 4]
    years = Read(tmp_path, fiscal, "2024-01-31").segment()
    assert (years.calendar.origin_labels, quarters.whole_years().calendar.origin_labels) == (("2023-02",),) * 2
    with pytest.raises(InputError, match="year_end"):
        Read(tmp_path, CLAIMS + '[calendar]\nyear_end = "01-15"')


def test_a_change_of_grain_invents_no_cell(tmp_path):
    cells = [f"2024-{i + 1:02d},{j},1,{1 if j else 9}" for i in range(6) for j in range(6 - i)]
    settings = '[triangles]\nfile = "t.csv"\ncumulative = false\n'
    settings += '[calendar]\norigin_grain = "year"\ndevelopment_grain = "quarter"'
    data = Read(tmp_path, settings, "2024-06-30", t=lines("origin,development,paid,case_reserve", *cells)).segment()
    assert (shown(data.triangles["paid"]), shown(data.triangles["case_reserve"])) == ("6 21", "30 69")
    assert data.calendar.valuation_date == date(2024, 6, 30)


def test_the_last_day_of_a_period_stays_in_it(tmp_path):
    rows = [
        "2024-01-01,2024-03-31,1",
        "2024-01-01,2024-03-31 23:59,2",
        "2024-01-01,2024-04-01,4",
        "2024-03-31,2024-04-01,8",
    ]
    read = Read(tmp_path, CLAIMS, "2024-03-31", claims=lines(TOP, *rows))
    assert shown(read.segment().triangles["paid"]) == "3"
    assert shown(Read(tmp_path, CLAIMS, "2024-06-30").segment().triangles["paid"]) == "3 15"


def test_a_year_and_a_quarter_in_two_columns(tmp_path):
    settings = CLAIMS + '[premiums]\nfile = "premiums.csv"'
    read = Read(
        tmp_path, settings, claims=lines(TOP, "2023,202309,1"), premiums=lines("year,quarter,premium", "2023,3,10")
    )
    assert read.inputs.premiums[["first_month", "months"]].to_numpy().tolist() == [[2023 * 12 + 6, 3]]
    assert shown(read.segment().triangles["paid"]) == "0 0 1 1"


def test_only_true_ambiguity_is_refused(tmp_path):
    dates = lines(TOP, "03/04/2023,2023-12-31,1")
    assert '"03/04/2023"' in (blocks := Read(tmp_path, claims=dates).blocks) and "date_format" in blocks
    assert Read(tmp_path, CLAIMS + 'date_format = "DD/MM/YYYY"').claims["accident_date"][0].month == 4
    assert Read(tmp_path, claims=dates + "25/04/2023,2023-12-31,1\n").claims["accident_date"][0].month == 4
    amounts = lines("accident_date;transaction_date;paid;case_reserve", "2023-01-01;2023-01-01;1,234;5")
    assert '"1,234"' in (blocks := Read(tmp_path, claims=amounts).blocks) and "decimal" in blocks
    assert Read(tmp_path, CLAIMS + 'decimal = "."').claims["paid"][0] == 1234
    assert Read(tmp_path, claims=amounts.replace(";5", ";5,5")).claims["paid"][0] == 1.234


def test_the_basis_is_never_assumed(tmp_path):
    totals = [
        grid(tmp_path, "100 150 160 / 110 170 / 120", basis).triangles["paid"].latest.sum() for basis in (True, False)
    ]
    assert totals == [450, 810]
    assert "cumulative = true" in Read(tmp_path, '[triangles]\nfile = "grid.csv"').blocks
    assert shown(grid(tmp_path, "100 50 10 / 110 60 / 120", False).triangles["paid"]) == "100 150 160 / 110 170 / 120"


def histories(*steps):
    """Sixty claims, each with these pairs of paid and case reserve."""
    rows = (f"{n},2022-01-15,2022-0{at}-20,{step}" for n in range(60) for at, step in enumerate(steps, 1))
    return lines(f"claim_id,{TOP},case_reserve", *rows)


def test_changes_of_case_reserve_are_not_taken_for_balances(tmp_path):
    claims = histories("0,100", "60,-60", "30,-30")
    assert "67% of the case reserves are negative" in Read(tmp_path, claims=claims).blocks
    declared = Read(tmp_path, CLAIMS + 'case_reserves = "movement"')
    assert (declared.segment().triangles["case_reserve"].latest[0], declared.warnings) == (600, "")
    assert Read(tmp_path, CLAIMS + 'case_reserves = "balance"').blocks.startswith("C27")


def test_balances_that_are_added_up_block(tmp_path):
    claims = histories("10,100", "60,50", "90,20")
    blocks = Read(tmp_path, CLAIMS + 'case_reserves = "movement"', claims=claims).blocks
    assert "none is ever released" in blocks
    assert "map that column as cumulative_paid" in blocks
    assert not Read(tmp_path, CLAIMS + 'columns.cumulative_paid = "paid"').inputs.problems
