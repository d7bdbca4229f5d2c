from datetime import date

import numpy as np
import pandas as pd
import pytest

from closebook.actuarial.errors import InputError
from closebook.actuarial.triangles.claims import STILL_OPEN
from closebook.intake.claims.claim_file import read_claims
from closebook.intake.files import threads
from support.intake import CLAIMS, Read, lines, paid_and_case, shown

TOP = "claim_id,accident_date,transaction_date"
YEARLY = '[calendar]\ndevelopment_grain = "year"\n'
BALANCES = lines(
    f"{TOP},paid,case_reserve",
    "B,2023-02-01,2023-03-01,5,20",
    "A,2022-01-10,2023-05-20,-10,0",
    "A,2022-01-10,2022-02-01,0,100",
    "A,2022-01-10,2022-02-20,30,80",
)


def of_one_claim(columns, *rows):
    return lines(f"{TOP},{columns}", *(f"A,2022-01-10,{row}" for row in rows))


def test_claims_hold_one_row_for_each_claim_and_month(tmp_path):
    read = Read(tmp_path, YEARLY + CLAIMS, claims=BALANCES)
    assert read.claims["row"].tolist() == [4, 5, 3, 2]
    claims = read.segment().claims
    assert (claims.ids.tolist(), claims.paid.tolist(), claims.case_reserve.tolist()) == (
        ["A", "B"],
        [30, 20, 5],
        [80, 0, 20],
    )
    assert paid_and_case(read) == ("30 20 / 5", "80 0 / 20")


@pytest.mark.parametrize(
    ("columns", "rows", "option"),
    [
        ("cumulative_paid,case_reserve", ["2022-02-01,0,100", "2022-02-20,30,80", "2023-05-20,20,0"], ""),
        (
            "paid,case_reserve",
            ["2022-02-01,0,100", "2022-02-20,30,-20", "2023-05-20,-10,-80"],
            'case_reserves = "movement"',
        ),
        (
            "paid,case_reserve",
            ["2022-02-01,,80", "2022-02-20,30,", "2023-05-20,-10,-"],
            'blank_amounts = "no_movement"',
        ),
        (
            "Pay,Re-covery,Inc",
            ["2022-02-01,30,0,80", "2023-05-20,0,10,0"],
            'columns = { paid = "Pay - Re-covery", case_reserve = "Inc" }',
        ),
        (
            "kind,amount",
            ["2022-02-01,Reserve,80", "2022-02-20,payment,30", "2023-05-20,recovery,10", "2023-05-20,reserve,0"],
            "",
        ),
        (
            "kind,amount",
            ["2022-02-01,PSAP,80", "2022-02-20,R,30", "2023-05-20,recours,-10", "2023-05-20,PSAP,-80"],
            'kinds = { R = "expense" }',
        ),
    ],
)
def test_every_way_to_state_amounts_gives_the_same_triangles(columns, rows, option, tmp_path):
    read = Read(tmp_path, YEARLY + CLAIMS + option, claims=of_one_claim(columns, *rows))
    assert paid_and_case(read) == ("30 20 / 0", "80 0 / 0")
    assert not read.warnings


def test_case_reserves_by_kind_that_fit_both_readings_must_be_declared(tmp_path):
    claims = of_one_claim("kind,amount", "2022-02-01,reserve,100", "2023-02-01,reserve,60")
    assert "case_reserves" in Read(tmp_path, claims=claims).blocks
    assert Read(tmp_path, CLAIMS + 'case_reserves = "movement"').claims["case_reserve"].tolist() == [100, 160]
    assert "Map that column as amount" in Read(tmp_path, CLAIMS + 'columns = { paid = "amount" }').blocks


@pytest.mark.parametrize(
    ("columns", "rows", "last", "doubt"),
    [
        ("paid,case_reserve", ["2022-02-01,0,9", "2022-02-01,0,5"], 5, True),
        ("paid,case_reserve", ["2022-02-01,0,9", "2022-02-01,1,9"], 9, False),
        ("paid,case_reserve", ["2022-02-01 15:00,0,9", "2022-02-01 09:00,0,5"], 9, False),
        ("paid,case_reserve,sequence", ["2022-02-01,0,9,10", "2022-02-01,0,5,9"], 9, False),
    ],
)
def test_balances_of_one_day(columns, rows, last, doubt, tmp_path):
    read = Read(tmp_path, claims=of_one_claim(columns, *rows))
    assert (read.inputs.claims["case_reserve"].iloc[-1], "sequence" in read.blocks) == (last, doubt)


def test_balances_without_a_claim_and_amounts_without_a_kind_are_pointed_out(tmp_path):
    read = Read(
        tmp_path, claims=lines("accident_date,transaction_date,amount,case_reserve", "2023-02-01,2023-03-01,5,20")
    )
    assert "every case_reserve is added up" in read.warnings and "every row is taken as a payment" in read.warnings
    assert not read.segment().claims.identified


def test_the_order_of_the_rows_changes_nothing(tmp_path):
    header, *rows = BALANCES.splitlines()
    tables = [Read(tmp_path, claims=lines(header, *order)).claims.drop(columns="row") for order in (rows, rows[::-1])]
    pd.testing.assert_frame_equal(*tables)


def test_a_reversed_payment_leaves_no_dust(tmp_path):
    read = Read(tmp_path, claims=of_one_claim("paid", "2022-02-01,0.1", "2022-03-01,0.2", "2022-04-01,-0.3"))
    assert read.segment().triangles["paid"].latest[0] == 0


def test_rows_hash_alike_only_if_every_column_is_equal(tmp_path):
    rows = ["2022-02-01,1,x", "2022-02-01,1,y", "2022-02-01,1,x", "2022-02-01,2,x"]
    hashes = Read(tmp_path, claims=of_one_claim("paid,note", *rows)).claims["row_hash"]
    assert hashes.duplicated().tolist() == [False, False, True, False]


@pytest.mark.parametrize(
    ("columns", "rows", "month"),
    [
        ("status", ["open", "Clos", "closed"], 2),
        ("status", ["closed", "closed", "closed"], 3),
        ("status", ["open", "closed", "reopened"], None),
        ("status", ["closed", "reopened", "closed"], 3),
        ("status", ["open", "closed", ""], 2),
        ("closing_date", ["", "2022-06-30", ""], 6),
        ("closing_date", ["2024-06-30"] * 3, None),
        ("closing_date,status", ["2022-06-30,closed"] * 3, 6),
        ("closing_date,status", [",open", "2022-02-28,closed", ",reopened"], None),
    ],
)
def test_when_a_claim_closed(columns, rows, month, tmp_path):
    claims = of_one_claim(f"paid,{columns}", *(f"2022-0{n + 1}-20,1,{row}" for n, row in enumerate(rows)))
    closed = Read(tmp_path, claims=claims).segment().claims.closed_month
    assert closed.tolist() == [STILL_OPEN if month is None else 2022 * 12 + month - 1]


@pytest.mark.parametrize(
    ("basis", "wanted"), [("accident", "5 12 / 0"), ("underwriting", "0 5 12 / 0 0 / 0"), ("reporting", "12")]
)
def test_the_basis_chooses_the_origin(basis, wanted, tmp_path):
    rows = ["2022-12-01,5,2021-07-01,2023-01-02", "2023-03-01,7,2021-07-01,2023-01-02"]
    settings = f'{YEARLY}origin_basis = "{basis}"\n{CLAIMS}'
    data = Read(tmp_path, settings, claims=of_one_claim("paid,policy_start,report_date", *rows)).segment()
    assert (shown(data.triangles["paid"]), data.calendar.basis) == (wanted, basis)
    assert ("needs the column" in Read(tmp_path, settings, claims=BALANCES).blocks) == (basis != "accident")


def test_earlier_origins_make_a_prior_row(tmp_path):
    read = Read(tmp_path, CLAIMS + '[calendar]\nfirst_origin = 2023\nearlier_origins = "group"', claims=BALANCES)
    data = read.segment()
    assert (data.prior.paid.tolist(), data.prior.case_reserve.tolist()) == ([30, 20, 20, 20], [80, 0, 0, 0])
    assert (shown(data.triangles["paid"]), len(data.claims)) == ("5 5 5 5", 1)


def test_a_book_in_run_off_has_no_later_origins(tmp_path):
    settings = f"{YEARLY}last_origin = 2022\n{CLAIMS}"
    assert "row 2: its origin is after last_origin" in Read(tmp_path, settings, claims=BALANCES).blocks
    assert paid_and_case(Read(tmp_path, settings, claims=BALANCES.replace("B,2023", "B,2022"))) == ("30 25", "80 20")


@pytest.mark.parametrize("year", ["0219", "2919", "1953"])
def test_a_mistyped_year_is_named_by_its_row(year, tmp_path):
    [problem] = Read(tmp_path, claims=BALANCES.replace("B,2023", f"B,{year}")).inputs.problems
    assert (problem.check, problem.rows, problem.blocks) == ("C13", (2,), True)
    assert year in problem.message


def test_a_calendar_too_large_is_refused_before_it_is_built(tmp_path):
    settings = CLAIMS + '[calendar]\norigin_grain = "month"\nfirst_origin = 1950'
    assert "888 periods; the limit is 600" in Read(tmp_path, settings, claims=BALANCES).blocks


def test_years_in_place_of_dates_are_not_spread_over_quarters(tmp_path):
    assert "development_grain" in Read(tmp_path, claims=of_one_claim("paid", "2022,5")).blocks


def test_a_segment_reads_its_own_file(tmp_path):
    settings = f'{YEARLY}{CLAIMS}[segments.Marine.claims]\nfile = "marine.csv"'
    main = lines(f"segment,{TOP},paid", "Motor,A,2023-01-01,2023-01-01,1", "Marine,Z,2023-01-01,2023-01-01,99")
    read = Read(tmp_path, settings, claims=main, marine=BALANCES)
    assert (read.inputs.segments, read.claims["claim"].nunique()) == (("Marine", "Motor"), 3)
    assert paid_and_case(read, "Marine") == ("30 20 / 5", "80 0 / 20")
    assert list(read.segment("Motor").triangles) == ["paid", "count"]
    assert 'rows of segment "Marine" are not used' in read.warnings


def test_one_file_without_segments_is_not_counted_twice(tmp_path):
    assert (
        "more than one segment" in Read(tmp_path, CLAIMS + '[segments.A.claims]\ndecimal = "."', claims=BALANCES).blocks
    )


def test_names_that_differ_only_in_case_are_pointed_out(tmp_path):
    claims = lines(f"segment,{TOP},paid", "Motor,A,2023-01-01,2023-01-01,1", "MOTOR ,B,2023-01-01,2023-01-01,1")
    assert "MOTOR, Motor are reserved as separate segments" in Read(tmp_path, claims=claims).warnings


def test_amounts_are_converted_and_counts_are_not(tmp_path):
    settings = f'currency = "EUR"\nexchange_rates = {{ USD = 0.5 }}\n{YEARLY}{CLAIMS}[segments.all]\ncurrency = "USD"'
    read = Read(tmp_path, settings, claims=BALANCES)
    data = read.segment()
    assert paid_and_case(read) == ("15 10 / 2.5", "40 0 / 10")
    assert (shown(data.triangles["count"]), data.currency, data.exchange_rate) == ("1 1 / 1", "USD", 0.5)
    assert "no rate for GBP" in Read(tmp_path, settings.replace('"USD"', '"GBP"')).blocks


def test_ceded_amounts_make_triangles(tmp_path):
    claims = of_one_claim("paid,ceded_paid,ceded_case_reserve", "2022-02-01,10,,6", "2023-02-01,10,4,2")
    triangles = Read(tmp_path, YEARLY + CLAIMS, claims=claims).segment().triangles
    assert (shown(triangles["ceded_paid"]), shown(triangles["ceded_case_reserve"])) == ("0 4 / 0", "6 2 / 0")


def test_claims_read_directly(tmp_path):
    (tmp_path / "claims.csv").write_text(BALANCES)
    frame = pd.read_csv(tmp_path / "claims.csv")
    for source in (frame, tmp_path / "claims.csv"):
        [data], notes = read_claims(source, valuation=date(2023, 3, 31))
        np.testing.assert_array_equal(data.triangles["incurred"].latest, [110, 25])
        assert "after the valuation" in notes[0].message
    with pytest.raises(InputError, match="row 1: it is booked before its accident"):
        read_claims(frame.replace("2023-03-01", "2023-01-01"), valuation=date(2023, 12, 31))
    with pytest.raises(InputError, match='Did you mean "origin_grain"'):
        read_claims(frame, valuation=date(2023, 12, 31), origin_grian="month")


@pytest.mark.parametrize("pattern", ["C{:04d}", "{}", " é{:03d}", "{:x}" * 9])
@pytest.mark.slow
def test_a_table_worked_in_blocks_is_sorted_by_id_and_date(pattern, tmp_path, monkeypatch):
    monkeypatch.setattr(threads, "BLOCK_ROWS", 64)
    stream = np.random.default_rng(0)
    given = pd.DataFrame(
        {
            "claim_id": [pattern.format(*[number] * 9) for number in stream.integers(16, 200, 300)],
            "segment": stream.choice(["A", "B", "C"], 300),
            "accident_date": "2022-01-01",
            "transaction_date": np.datetime64("2022-01-01") + stream.integers(0, 700, 300),
            "paid": stream.integers(0, 999, 300) / 4,
        }
    )
    claims = Read(tmp_path, claims=given.to_csv(index=False)).claims
    wanted = given.assign(claim_id=given["claim_id"].str.strip()).sort_values(["claim_id", "transaction_date"])
    assert claims["row"].tolist() == (wanted.index + 2).tolist()
    assert claims["claim"].tolist() == wanted["claim_id"].factorize()[0].tolist()
    for name in ("claim_id", "segment", "transaction_date", "paid"):
        assert claims[name].tolist() == wanted[name].tolist()


def test_a_row_without_an_id_is_named(tmp_path):
    assert "row 2: the claim has no identifier" in Read(tmp_path, claims=BALANCES.replace("B,", " ,")).blocks


def test_an_event_is_kept_as_text_and_may_be_empty(tmp_path):
    events = Read(tmp_path, claims=of_one_claim("paid,Cat code", "2022-02-01,1,007", "2022-03-01,1,")).claims["event"]
    assert (events[0], events.isna().tolist()) == ("007", [False, True])
