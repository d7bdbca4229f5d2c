"""A book that would count twice or in part is read rightly, or blocks."""

import numpy as np
import pandas as pd
import pytest

from support.gate import Gate, cells, exclusion, segments, steady_claims, waiver
from support.intake import CLAIMS, Read, lines, shown
from support.written_books import list_runs, simulate_book

slow = pytest.mark.slow
YEARLY = '[calendar]\ndevelopment_grain = "year"\n'
SEVERAL = CLAIMS.replace("claims.csv", "part*.csv")
WORKBOOK = CLAIMS.replace(".csv", ".xlsx")
YEAR_ENDS = pd.date_range("2021-12-31", "2023-12-31", freq="YE")
BOOK = simulate_book(0)
TO_DATE = BOOK.groupby("claim_id")["paid"].cumsum()
CHANGES = BOOK["case_reserve"] - BOOK.groupby("claim_id")["case_reserve"].shift(fill_value=0)


def read(folder, settings=CLAIMS, **tables):
    return Read(folder, YEARLY + settings, **{name: rows.to_csv(index=False) for name, rows in tables.items()})


def figures(result):
    return {name: shown(each) for name, each in result.segment().triangles.items()}


def write_sheets(folder, rows, header, name="claims.xlsx"):
    with pd.ExcelWriter(folder / name) as workbook:
        rows[: len(rows) // 2].to_excel(workbook, sheet_name="One", index=False)
        rows[len(rows) // 2 :].to_excel(workbook, sheet_name="Two", index=False, header=header)


@slow
@pytest.mark.parametrize("seed", range(8))
def test_one_book_in_any_form_gives_the_same_triangles_or_a_block(seed, tmp_path):
    book = simulate_book(seed, 15 * (1 + seed))
    runs, cut = list_runs(book, YEAR_ENDS), len(book) // 3
    by_date = book.sort_values("transaction_date", kind="stable")
    totals = book.assign(paid=book.groupby("claim_id")["paid"].cumsum())
    misnamed = runs.set_axis(book.columns, axis=1).assign(case_reserve=runs["total_incurred"] - runs["total_paid"])
    by_year = {f"run{day.year}": run.drop(columns="eval_date") for day, run in runs.groupby("eval_date")}
    wanted = figures(read(tmp_path, claims=book))
    readable = [
        read(tmp_path, claims=book[::-1]),
        read(tmp_path, claims=by_date),
        read(tmp_path, claims=totals.rename(columns={"paid": "cumulative_paid"})[::-1]),
        read(tmp_path, claims=book.rename_axis("transaction_id").sample(frac=1, random_state=seed).reset_index()),
        read(tmp_path, CLAIMS + "loss_runs = true", claims=runs.sample(frac=1, random_state=seed)),
        read(tmp_path, CLAIMS.replace("claims.csv", "run*.csv") + "loss_runs = true", **by_year),
    ]
    write_sheets(tmp_path, book, header=seed % 2 == 0)
    doubtful = [
        read(tmp_path, claims=by_date[::-1]),
        read(tmp_path, SEVERAL, part1=book[cut:], part2=book[:cut]),
        read(tmp_path, SEVERAL, part1=book[:cut][::-1], part2=book[cut:]),
        read(tmp_path, SEVERAL, part1=book[::2], part2=book[1::2]),
        read(tmp_path, WORKBOOK + 'sheet = "*"'),
        read(tmp_path, claims=book.sample(frac=1, random_state=seed)),
        read(tmp_path, claims=book.sort_values("transaction_date", ascending=False, kind="stable")),
        read(tmp_path, claims=totals),
        read(tmp_path, claims=misnamed),
    ]
    for position, result in enumerate([*readable, *doubtful]):
        if position < len(readable) or not result.blocks:
            assert figures(result) == wanted, position
    assert read(tmp_path, SEVERAL, part1=book[: cut + 3], part2=book[cut:]).blocks
    assert read(tmp_path, WORKBOOK).blocks


@pytest.mark.parametrize(
    ("rows", "option", "remedy"),
    [
        (BOOK.assign(paid=TO_DATE), "", "as cumulative_paid"),
        (BOOK.assign(amount=TO_DATE, kind="payment").drop(columns=["paid", "case_reserve"]), "", "as cumulative_paid"),
        (BOOK.assign(paid=TO_DATE).rename(columns={"claim_id": "ref"}), "", 'claim_id = "ref"'),
        (BOOK.rename(columns={"claim_id": "ref"}), "", "every case_reserve is added up"),
        (BOOK, 'columns = { cumulative_paid = "paid" }', "map that column as paid"),
        (BOOK, 'case_reserves = "movement"', 'case_reserves = "balance"'),
        (BOOK.assign(case_reserve=CHANGES), 'case_reserves = "balance"', 'case_reserves = "movement"'),
    ],
)
def test_totals_taken_for_movements_or_the_reverse_block(rows, option, remedy, tmp_path):
    blocks = read(tmp_path, CLAIMS + option, claims=rows).blocks
    assert blocks.startswith("C27") and remedy in blocks


def test_loss_runs_that_hold_each_periods_payments_block(tmp_path):
    runs = list_runs(BOOK, YEAR_ENDS)
    runs["total_paid"] -= runs.groupby("claim_id")["total_paid"].shift(fill_value=0)
    assert "loss_runs = false" in read(tmp_path, CLAIMS + "loss_runs = true", claims=runs).blocks


@pytest.mark.parametrize("payments", [(100, 900), (500, 500, 500, 500), (800, -300)])
def test_sound_payments_that_only_rise_repeat_or_come_back_pass(payments, tmp_path):
    rows = pd.DataFrame(
        {"claim_id": claim, "accident_date": "2020-01-01", "paid": paid}
        | {"transaction_date": pd.Timestamp("2020-02-01") + pd.Timedelta(days=30 * (claim + step))}
        for claim in range(30)
        for step, paid in enumerate(payments)
    )
    assert not read(tmp_path, claims=rows).blocks
    totals = rows.assign(cumulative_paid=rows.groupby("claim_id")["paid"].cumsum()).drop(columns="paid")
    assert not read(tmp_path, claims=totals).blocks


@pytest.mark.parametrize(("other", "blocks"), [(1_000, True), (1_000_000, False)])
def test_an_open_order_gives_the_amount_at_stake_and_blocks_if_it_is_material(other, blocks, tmp_path):
    rows = ["A,2023-01-01,2023-02-01,0,900", f"B,2023-01-01,2023-01-01,0,{other}", "A,2023-01-01,2023-02-01,0,500"]
    [problem] = Read(tmp_path, claims=lines(",".join(BOOK.columns), *rows)).inputs.problems
    assert (problem.check, problem.blocks, problem.amount, problem.rows) == ("C30", blocks, 400, (2, 4))


@pytest.mark.parametrize("dropped", [[], ["claim_id", "case_reserve"]])
def test_a_copy_of_a_file_blocks_and_both_are_named(dropped, tmp_path):
    rows = BOOK.drop(columns=dropped)
    blocks = read(tmp_path, SEVERAL, part1=rows.assign(stamp=1), part2=rows.assign(stamp=2)).blocks
    assert f"C28 part2.csv: row 2 and {len(rows) - 1} more: it repeats a row of part1.csv" in blocks
    assert len(blocks.splitlines()) == 1


def test_rising_payments_that_come_out_of_the_case_reserve_pass(tmp_path):
    steps = {"transaction_date": pd.date_range("2021-02-01", periods=4), "paid": [0, 200, 300, 500]}
    claim = pd.DataFrame({**steps, "case_reserve": [980, 810, 530, 0], "accident_date": "2021-01-01"})
    rows = pd.concat(claim.assign(claim_id=number) for number in range(30))
    assert not read(tmp_path, claims=rows).blocks


@slow
def test_repeated_rows_can_be_waived_or_left_out(tmp_path):
    book = steady_claims(each_month=1)
    files = {"part1": book[:100], "part2": book[90:]}
    assert Gate(tmp_path, SEVERAL, **files).state("C28") == "block"
    assert Gate(tmp_path, SEVERAL + waiver("C28", max_amount=1000), **files).state("C28") == "waived"
    assert Gate(tmp_path, SEVERAL + exclusion('check = "C5"'), **files).state("C28") == "passed"


@slow
def test_any_table_that_goes_on_over_a_second_sheet_blocks_until_it_is_named(tmp_path):
    premiums = pd.DataFrame({"period": pd.period_range("2021Q1", "2023Q4", freq="Q").astype(str), "premium": 5})
    write_sheets(tmp_path, premiums, header=False, name="premiums.xlsx")
    settings = CLAIMS + '[premiums]\nfile = "premiums.xlsx"\n'
    for choice in ("", 'sheet = "One"'):
        assert 'C29 premiums.xlsx [One]: the sheet "Two" has 6' in read(tmp_path, settings + choice, claims=BOOK).blocks
    assert read(tmp_path, settings + 'sheet = ["One", "Two"]').segment().exposures["premium"].values.sum() == 60
    write_sheets(tmp_path, BOOK, header=[name.replace("paid", "pd") for name in BOOK.columns])
    assert "under a header that differs" in read(tmp_path, WORKBOOK).blocks


@slow
def test_a_segment_that_is_the_sum_of_others_blocks_whatever_it_is_called(tmp_path):
    stream = np.random.default_rng(0)
    parts = {name: cells(2022, paid="1 1 1 / 1 1 / 1").assign(paid=stream.uniform(500, 900, 6)) for name in "ABCD"}
    sums = {"AC": "AC", "Company": "ABCD"}
    given = parts | {
        name: parts["A"].assign(paid=sum(parts[each]["paid"] for each in own)) for name, own in sums.items()
    }
    settings = "[triangles]\ncumulative = true\n"
    gate = Gate(tmp_path, settings, triangles=segments(**given).round())
    assert (gate.failures("T18", "key"), gate.failures("T18", "value")) == (list(sums), ["A, C", "A, B, C, D"])
    assert Gate(tmp_path, settings, triangles=segments(**parts)).state("T18") == "passed"
    books = {"Home": simulate_book(1), "Motor": simulate_book(2)[40:]}
    claims = segments(**books, All=pd.concat(books.values()))[["segment", "accident_date", "transaction_date", "paid"]]
    assert Gate(tmp_path, claims=claims).state("T18", "All") == "block"
