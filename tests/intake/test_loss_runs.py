"""Loss runs, and claims in two tables."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

import closebook
from closebook.actuarial.errors import InputError
from closebook.intake.claims.evaluations import read_named_date
from closebook.intake.settings.starter import starter_settings
from support.gate import Gate, steady_claims
from support.intake import CLAIMS, Read, lines, paid_and_case, shown
from support.reference import outside_data
from support.written_books import list_runs

YEARLY = '[calendar]\ndevelopment_grain = "year"\n'
RUNS = f"{YEARLY}{CLAIMS}loss_runs = true\n"
TOP = "as_of,claim_id,loss_date,total_paid,total_incurred"
ROWS = ["2022-12-31,A,2022-03-01,10,50", "2023-12-31,A,2022-03-01,30,45", "2023-12-31,B,2023-06-01,5,25"]


def test_totals_become_movements_and_incurred_gives_the_case_reserve(tmp_path):
    read = Read(tmp_path, RUNS, claims=lines(TOP, *ROWS[::-1]))
    assert (paid_and_case(read), read.warnings) == (("10 30 / 5", "40 15 / 20"), "")


def test_claimants_add_up_and_a_claim_is_closed_with_the_last_of_them(tmp_path):
    rows = [f"{ROWS[0]},1,open", "2022-12-31,A,2022-03-01,7,7,2,closed", f"{ROWS[1]},1,open"]
    claims = lines(f"{TOP},claimant,status", *rows, "2023-12-31,A,2022-03-01,7,7,2,closed")
    read = Read(tmp_path, RUNS, claims=claims)
    assert paid_and_case(read) == ("17 37 / 0", "40 15 / 0")
    assert [shown(read.segment().triangles[name]) for name in ("count", "closed_count")] == ["1 1 / 0", "0 0 / 0"]
    assert 'claimant = "..."' in Read(tmp_path, RUNS + 'columns = { claimant = "" }').blocks


def test_a_claim_under_two_coverages_is_a_claim_in_each(tmp_path):
    read = Read(tmp_path, RUNS, claims=lines(f"{TOP},lob", *(f"{row},{lob}" for row in ROWS for lob in "XY")))
    assert paid_and_case(read, "X") == paid_and_case(read, "Y") == ("10 30 / 5", "40 15 / 20")


def test_a_claim_that_vanishes_keeps_its_payments_and_releases_its_reserve(tmp_path):
    read = Read(tmp_path, RUNS, claims=lines(TOP, ROWS[0], ROWS[2]))
    assert paid_and_case(read) == ("10 10 / 5", "40 0 / 20")
    assert "C31 claims.csv: row 2: its claim is missing" in read.warnings and "40.00" in read.warnings
    back = Read(tmp_path, RUNS, "2024-12-31", claims=lines(TOP, ROWS[0], ROWS[2], "2024-12-31,A,2022-03-01,12,13"))
    assert paid_and_case(back) == ("10 10 12 / 5 5 / 0", "40 0 1 / 20 0 / 0")


def test_a_run_that_is_cut_short_blocks(tmp_path):
    claims = lines(TOP, *(ROWS[0].replace("A", f"A{number}") for number in range(6)), ROWS[2])
    assert "240.00 of case reserves" in Read(tmp_path, RUNS, claims=claims).blocks


def test_a_claim_that_goes_on_under_another_id_blocks(tmp_path):
    claims = lines(TOP, ROWS[0], ROWS[1].replace("A", "A2"), ROWS[2])
    assert "row 2: its claim is missing from the next run, where a new" in Read(tmp_path, RUNS, claims=claims).blocks


def test_a_corrected_accident_date_moves_the_whole_history_from_that_run_on(tmp_path):
    claims = lines(TOP, *ROWS, "2024-12-31,A,2023-01-02,30,30", "2024-12-31,B,2023-06-01,5,25")
    assert paid_and_case(Read(tmp_path, RUNS, claims=claims)) == ("10 30 / 5", "40 15 / 20")
    later = Read(tmp_path, RUNS, "2024-12-31")
    assert paid_and_case(later) == ("35 35 / 0", "35 20 / 0")
    assert "row 5: its claim had another accident_date" in later.warnings


@pytest.mark.parametrize(
    ("settings", "valuation", "rows", "remedy"),
    [
        (RUNS, "2024-12-31", ROWS, "no run is at the valuation"),
        (RUNS.replace('"year"', '"half"'), "2023-12-31", ROWS, 'set development_grain = "year"'),
        (RUNS, "2023-12-31", ROWS[1:], 'set first_origin = "2023" and earlier_origins = "group"'),
    ],
)
def test_every_cell_needs_its_run(settings, valuation, rows, remedy, tmp_path):
    assert remedy in Read(tmp_path, settings, valuation, claims=lines(TOP, *rows)).blocks


def test_incurred_that_is_not_paid_plus_the_case_reserve_blocks(tmp_path):
    claims = lines(f"{TOP},case_reserve", *(f"{row},15" for row in ROWS))
    assert "C27 claims.csv: row 2 and 1 more: incurred is not" in Read(tmp_path, RUNS, claims=claims).blocks


@pytest.mark.parametrize(
    "name", ["run_2023-12-31.csv", "31122023.csv", "AL 12.31.23.xlsx", "2023Q4/run.csv", "v2 Dec 2023.csv", "2023.csv"]
)
def test_the_date_in_a_name(name):
    assert read_named_date(name, "", None, 2024) == date(2023, 12, 31)


@pytest.mark.parametrize("name", ["run.csv", "2022-12-31 to 2023-12-31.csv", "2023-13-45.csv"])
def test_a_name_without_one_date_is_refused(name):
    with pytest.raises(InputError, match="does not give one date"):
        read_named_date(name, "Sheet1", None, 2024)


@pytest.mark.slow
def test_control_totals_are_those_of_the_runs(tmp_path):
    totals = "[quality]\ncontrol_totals = [{ rows = 4, amount = 35 }]\n"
    claims = lines(TOP, *ROWS, "2022-12-31,Z,2022-04-01,0,9")
    gate = Gate(tmp_path, f"{totals}{YEARLY}[claims]\nloss_runs = true", "2023-12-31", claims=claims)
    assert gate.states("C3 C21 C31 C32") == "passed not_run warn passed"


def start(folder, file):
    drafted = starter_settings(folder / file, folder)
    assert drafted.to_fill == ()
    return drafted, Read(folder, drafted.text, str(drafted.valuation))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("A,B,C,D,E", "column"),
        ("Claim No,Date of Loss,Payment date,Paid,Incurred", "column"),
        ("Dossier,Survenance,Vue au,Réglé,Charge", "column"),
        ("Ref,Occurred,_,Paid Amount,Total Incurred", "files"),
        ("Ref,Occurred,_,Paid Amount,Total Incurred", "sheets"),
    ],
)
def test_init_knows_loss_runs_by_their_rows(header, form, tmp_path):
    book = steady_claims("2021-01", "2023-12", 2)
    runs = list_runs(book, pd.date_range("2021-06-30", "2023-12-31", freq="6ME")).set_axis(header.split(","), axis=1)
    if form == "column":
        runs.to_csv(file := tmp_path / "runs.csv", index=False)
    elif form == "files":
        for day, run in runs.groupby("_"):
            run.drop(columns="_").to_csv(file := tmp_path / f"run {day:%d-%m-%Y}.csv", index=False)
    else:
        with pd.ExcelWriter(file := tmp_path / "runs.xlsx") as workbook:
            for day, run in runs.groupby("_"):
                run.drop(columns="_").to_excel(workbook, sheet_name=f"{day:%b %Y}", index=False)
    drafted, read = start(tmp_path, file.name)
    wanted = Read(tmp_path, YEARLY.replace("year", "half") + CLAIMS, claims=book.to_csv(index=False))
    assert (drafted.valuation, paid_and_case(read)) == (date(2023, 12, 31), paid_and_case(wanted))


@pytest.mark.slow
def test_init_finds_the_claimants_and_groups_the_accidents_before_the_first_run(tmp_path):
    runs = list_runs(steady_claims("2020-01", "2023-12", 2), pd.date_range("2021-12-31", "2023-12-31", freq="YE"))
    pd.concat([runs.assign(party="driver"), runs.assign(party="other")]).to_csv(tmp_path / "runs.csv", index=False)
    drafted, read = start(tmp_path, "runs.csv")
    data = read.segment()
    assert (data.prior.paid[-1], data.triangles["paid"].latest.tolist()) == (14_400, [14_400, 14_400, 12_400])
    assert "Prior row" in drafted.doubts[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "wanted"),
    [
        (lambda runs: runs.drop(columns="total_paid"), "paid under"),
        (lambda runs: runs.assign(eval_date=runs["eval_date"].mask(runs.index == 7)), "row 9"),
        (
            lambda runs: runs.assign(eval_date=runs["eval_date"].astype(str).mask(runs.index == 7, "2923-12-31")),
            "row 9",
        ),
    ],
)
def test_init_names_what_is_wrong_with_loss_runs(change, wanted, tmp_path):
    runs = list_runs(steady_claims("2021-01", "2023-12", 1), pd.date_range("2021-12-31", "2023-12-31", freq="YE"))
    change(runs).to_csv(tmp_path / "runs.csv", index=False)
    drafted = starter_settings(tmp_path / "runs.csv", tmp_path)
    assert "loss_runs = true" in drafted.text and wanted in drafted.to_fill[0]


@pytest.mark.slow
def test_init_does_not_take_successive_extracts_of_transactions_for_loss_runs(tmp_path):
    for year in (2022, 2023):
        steady_claims("2021-01", f"{year}-12", 2).to_csv(tmp_path / f"claims_{year}Q4.csv", index=False)
    drafted, read = start(tmp_path, "claims_2023Q4.csv")
    assert ("loss_runs" in drafted.text, read.claims["paid"].sum()) == (False, 20_600)


@pytest.mark.slow
def test_real_loss_runs_close_with_no_edit(tmp_path):
    folder = outside_data("auto-liability-loss-runs")
    drafted = starter_settings(folder / "loss_runs.csv", tmp_path)
    (tmp_path / "closing.toml").write_text(drafted.text, encoding="utf-8")
    cells = closebook.draft(tmp_path / "closing.toml", drafted.valuation).table("triangles").query("layer == 'total'")
    latest = cells[cells["period"] == "2019"].groupby("measure")["value"].sum()
    assert latest[["paid", "case_reserve"]].round(2).tolist() == [16_822_314.45, 5_530_283.70]
    wanted = closebook.read_claims(folder / "claims.parquet", valuation="2019-12-31", development_grain="year")["AL"]
    for name, triangle in wanted.triangles.items():
        found = cells.loc[cells["measure"] == name, "value"]
        np.testing.assert_allclose(found, triangle.cumulative[wanted.calendar.observed], rtol=0, atol=1e-6)


DETAILS = f'{YEARLY}{CLAIMS}[claims.details]\nfile = "details.csv"\n'
PAYMENTS = lines("claim_id,transaction_date,paid", "A,2022-05-01,10", "B ,2023-07-01,5", "A,2023-02-01,20")
REGISTER = lines("Claim No,Loss date,LOB", "B,2023-06-01,Home", "A,2022-03-01,Motor", "C,2023-01-01,Motor")


def test_transactions_take_their_dates_and_segments_from_a_table_of_claims(tmp_path):
    read = Read(tmp_path, DETAILS, claims=PAYMENTS, details=REGISTER + "A,2022-03-01,Motor\n")
    assert [shown(read.segment(name).triangles["paid"]) for name in ("Home", "Motor")] == ["5", "10 30 / 0"]


@pytest.mark.parametrize(
    ("claims", "details", "fault"),
    [
        (PAYMENTS + "D,2023-01-01,1\n", REGISTER, "claims.csv: row 5: its claim is not in details.csv"),
        (PAYMENTS, REGISTER + "A,2022-03-02,Motor\n", "details.csv: row 5: its claim is on an earlier row too"),
        (lines("claim_id,transaction_date,paid,segment", "A,2022-05-01,1,Home"), REGISTER, "another segment"),
    ],
)
def test_a_join_never_drops_or_multiplies_a_row(claims, details, fault, tmp_path):
    assert fault in Read(tmp_path, DETAILS, claims=claims, details=details).blocks
