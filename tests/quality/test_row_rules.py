"""The row rules, on one extract that keeps them all and on one that breaks each."""

from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

from closebook.actuarial.errors import InputError
from closebook.quality.expectations import suite, validate
from support.gate import CLAIM_COLUMNS, Gate, waiver

pytestmark = pytest.mark.slow

SETTINGS = """
currency = "EUR"
exchange_rates = { USD = 0.5 }
calendar.first_origin = 2019
claims = { case_reserves = "balance", recovery_sign = "negative" }
quality = { segments = ["Motor", "Home"], currencies = ["EUR"] }
"""
SOUND = """
transaction_id,claim_id,segment,accident_date,report_date,transaction_date,closing_date,kind,amount,status,policy_start,policy_end,limit,currency
1,A,Motor,2019-01-01,2019-01-01,2019-01-01,,case_reserve,1000,open,2019-01-01,2019-12-31,900,EUR
2,A,Motor,2019-01-01,2019-01-01,2019-05-02,,payment,1000,open,2019-01-01,2019-12-31,900,EUR
3,A,Motor,2019-01-01,2019-01-01,2019-06-02,,recovery,-100,open,2019-01-01,2019-12-31,900,EUR
4,A,Motor,2019-01-01,2019-01-01,2019-07-02,2019-07-02,case_reserve,0,closed,2019-01-01,2019-12-31,900,EUR
5,B,Home,2022-06-30,2022-07-05,2022-12-01,,case_reserve,500,open,2021-07-01,2022-06-30,,EUR
6,C,Home,2023-03-01,2023-03-02,2023-04-01,,payment,50,closed,2023-01-01,2023-12-31,,EUR
7,C,Home,2023-03-01,2023-03-02,2024-12-30,,payment,20,reopened,2023-01-01,2023-12-31,,EUR
8,C,Home,2023-03-01,2023-03-02,2024-12-31,,payment,20,closed,2023-01-01,2023-12-31,,EUR
"""
SOUND_ROW = {"segment": "Motor", "accident_date": "2023-03-01", "transaction_date": "2024-06-01"}
SOUND_ROW |= {"kind": "payment", "amount": 10, "status": "closed", "currency": "EUR"}
LATER = {"transaction_date": "2024-07-01"}
RESERVE = {"kind": "case_reserve"}
BROKEN = [
    ("C4", {"transaction_id": 2}),
    ("C6", {"segment": "Marine"}),
    ("C6", {"kind": "fee"}),
    ("C6", {"status": "pending", "kind": "case_reserve"}),
    ("C6", {"currency": "USD"}),
    ("C8", {"transaction_date": "2023-02-28"}),
    ("C9", {"report_date": "2023-02-28"}),
    ("C9", {"report_date": "2024-06-02"}),
    ("C9", {"report_date": "2023-04-01", "closing_date": "2023-03-31"}),
    ("C10", {"transaction_date": "2025-01-01"}),
    ("C11", {"accident_date": "2018-12-31"}),
    ("C12", {"claim_id": "two dates", "status": "open"}),
    ("C12", {"claim_id": "two dates", "accident_date": "2023-03-02", **LATER}),
    ("C12", {"claim_id": "two segments"}),
    ("C12", {"claim_id": "two segments", "segment": "Home", **LATER}),
    ("C13", {"accident_date": "1900-01-01"}),
    ("C13", {"transaction_date": "9999-12-31"}),
    ("C13", {"policy_start": "1970-01-01"}),
    ("C13", {"accident_date": "0219-03-01"}),
    ("C13", {"transaction_date": "2919-03-01"}),
    ("C15", {"amount": -0.02}),
    ("C15", {"amount": -5, "status": "open", **RESERVE}),
    ("C16", {"kind": "recovery"}),
    ("C15 C16", {"kind": "recovery", "amount": -10}),
    ("C17", RESERVE),
    ("", {"claim_id": "paid again"}),
    ("C17", {"claim_id": "paid again", **LATER}),
    ("C18", {"status": "open"}),
    ("C18", {"status": "open", "accident_date": "2022-01-01", "transaction_date": "2022-11-30", **RESERVE}),
    ("C19", {"policy_start": "2023-03-02"}),
    ("C19", {"policy_end": "2023-02-28"}),
    ("C19", {"limit": 9.98}),
    ("", {"amount": -0.01}),
]
SEVERITIES = dict.fromkeys(["C4", "C6", "C8", "C11", "C12", "C13"], "block")
SEVERITIES |= dict.fromkeys(["C9", "C10", "C15", "C16", "C17", "C18", "C19"], "warn")
FIRST_BROKEN_ROW = 10


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    return Gate(tmp_path_factory.mktemp("sound"), SETTINGS, claims=SOUND)


@pytest.fixture(scope="module")
def broken(tmp_path_factory):
    header, *rows = (line.split(",") for line in SOUND.split())
    added = [{"transaction_id": f"t{n}", "claim_id": f"c{n}", **SOUND_ROW, **own} for n, (_, own) in enumerate(BROKEN)]
    claims = pd.concat([pd.DataFrame(rows, columns=header), pd.DataFrame(added)])
    return Gate(tmp_path_factory.mktemp("broken"), SETTINGS, claims=claims)


@pytest.mark.parametrize("check", ["C1", "C2", "C7", "C24", "T1", "T2", "T5", *SEVERITIES])
def test_a_sound_extract_passes_on_the_very_limits(sound, check):
    assert set(sound.tables["quality"].query("check == @check")["status"]) == {"passed"}


def test_a_rule_that_needs_a_history_is_not_run_without_one(sound):
    assert sound.state("C20") == "not_run"


@pytest.mark.parametrize(("check", "severity"), SEVERITIES.items())
def test_a_rule_names_exactly_the_rows_that_break_it(broken, check, severity):
    rows = [row for row, (checks, _) in enumerate(BROKEN, FIRST_BROKEN_ROW) if check in checks.split()]
    assert sorted(broken.failures(check)) == rows
    assert broken.state(check, "Motor") == severity


def test_every_rule_of_the_suites_is_broken_by_some_row(broken):
    faults = {rule["meta"]["fault"] for name in ("dates", "claims") for rule in suite(name)}
    elsewhere = {"repeats an earlier row", "far larger than any earlier transaction"}
    elsewhere.add("the claim has several dates to set its origin")
    assert faults - set(broken.tables["quality_failures"]["fault"]) == elsewhere


def test_one_pass_shows_every_fault_and_still_checks_the_triangles(broken):
    assert broken.verdict.blocked
    assert broken.state("T5", "Motor") == "passed"
    assert broken.data["Motor"].calendar.origin_labels[0] == "2019"
    (line,) = (line for line in broken.verdict.blocking_lines if line.startswith("C8"))
    assert "claims.csv row 15, c5" in line
    assert "transaction_date 2023-02-28" in line
    assert "[[quality.exclusions]]" in line


def test_thresholds_and_severities_are_a_segments_own(tmp_path):
    settings = """
    quality.severities = { C5 = "block" }
    segments.B.quality = { amount_tolerance = 10, severities = { C18 = "block" } }
    """
    claims = f"""segment,{CLAIM_COLUMNS},case_reserve
    A,1,2019-01-01,2020-01-01,-5,7
    B,2,2019-01-01,2020-01-01,-5,7
    B,3,2024-01-01,2024-02-01,4,0
    B,3,2024-01-01,2024-02-01,4,0"""
    gate = Gate(tmp_path, settings, claims=claims)
    assert [gate.state(check, "A") for check in ("C5", "C15", "C18")] == ["passed", "warn", "warn"]
    assert [gate.state(check, "B") for check in ("C5", "C15", "C18")] == ["block", "passed", "block"]
    assert gate.failures("C5") == [5]
    changed = gate.tables["limitations"].query("kind in ('threshold', 'severity')")
    assert list(zip(changed["subject"], changed["segment"].fillna(""), strict=True)) == [
        ("C5", ""),
        ("amount_tolerance", "B"),
        ("C18", "B"),
    ]


def test_a_segment_whose_file_lacks_a_column_is_not_held_to_its_rules(tmp_path):
    rich = f"{CLAIM_COLUMNS},case_reserve,status\n1,2019-01-01,2020-01-01,5,7,closed"
    bare = "accident_date,transaction_date,paid\n2019-01-01,2020-01-01,5"
    settings = 'segments.A.claims.file = "rich.csv"\nsegments.B.claims.file = "bare.csv"'
    gate = Gate(tmp_path, settings, rich=rich, bare=bare)
    assert not gate.verdict.blocked
    assert (gate.state("C17", "A"), gate.state("C17", "B"), gate.state("C18", "B")) == ("warn", "not_run", "not_run")


def test_todays_status_on_every_row_closes_only_the_last(tmp_path):
    claims = f"""{CLAIM_COLUMNS},case_reserve,status,closing_date
    1,2019-01-01,2019-02-01,5,7,closed,2019-03-01
    1,2019-01-01,2019-03-01,7,0,closed,2019-03-01
    2,2019-01-01,2019-04-01,3,0,closed,2019-03-01
    3,2024-01-01,2024-04-01,3,9,closed,2025-02-01"""
    assert Gate(tmp_path, claims=claims).failures("C17") == [4]


def test_unreadable_values_block_with_their_rows_and_the_other_rows_are_still_checked(tmp_path):
    claims = f"{CLAIM_COLUMNS}\n1,2019-01-01,2019-02-01,abc\n2,2019-01-01,2018-02-01,5\n3,2019-01-01,2019-02-01,n.a."
    gate = Gate(tmp_path, claims=claims)
    assert gate.states("C1 C2 C8 T5 L5") == "passed block block not_run not_run"
    assert (gate.failures("C2"), gate.failures("C2", "value")) == ([2, 4], ["abc", "n.a."])
    assert not any("abc" in fault or "row 2" in fault for fault in gate.failures("C2", "fault"))
    assert 'claims.csv: row 2, column "paid": "abc"' in gate.verdict.blocking_lines[0]


def test_a_claim_in_two_segments_counts_as_two_under_a_waiver(tmp_path):
    claims = f"""segment,{CLAIM_COLUMNS},case_reserve
    B,1,2019-01-01,2019-02-01,1,10
    A,1,2019-01-01,2019-03-01,2,20
    B,1,2019-01-01,2019-04-01,4,40
    A,2,2019-06-01,2019-07-01,0,5
    A,2,2020-01-01,2020-07-01,8,0"""
    gate = Gate(tmp_path, waiver("C12"), claims=claims)
    assert not gate.verdict.blocked
    assert gate.accounts("case_reserve", "B") == {"read": 40, "used": 40}
    assert gate.data["A"].triangles["paid"].latest[:2].tolist() == [10, 0]


def test_your_own_expectations_run_on_rows_columns_and_dates(tmp_path):
    settings = """
    [[quality.expectations]]
    name = "No large payment"
    type = "expect_column_values_to_be_between"
    arguments = { column = "paid", max_value = 100 }
    severity = "block"
    [[quality.expectations]]
    name = "Recent"
    type = "expect_column_values_to_be_between"
    arguments = { column = "accident_date", min_value = 2019-01-01 }
    [[quality.expectations]]
    name = "Mean"
    type = "expect_column_mean_to_be_between"
    arguments = { column = "paid", max_value = 50 }
    """
    gate = Gate(tmp_path, settings, claims=f"{CLAIM_COLUMNS}\nb,2019-01-01,2019-02-01,101\na,2020-01-01,2020-02-01,5")
    assert [gate.state(name) for name in ("No large payment", "Recent", "Mean")] == ["block", "passed", "warn"]
    assert (gate.failures("No large payment"), gate.result("Mean")["observed"]) == ([2], 53)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('type = "expect_column_values_to_be_betwen"', 'Did you mean "expect_column_values_to_be_between"'),
        ('type = "expect_column_values_to_be_unique"\narguments.column = "amout"', 'no column "amout"'),
        ('type = "expect_column_values_to_be_unique"\narguments = { column = "amount", max = 1 }', "max"),
        ('type = "expect_column_values_to_be_between"\narguments = { column = "measure", max_value = 1 }', "be run"),
    ],
)
def test_a_mistaken_expectation_is_named(tmp_path, keys, message):
    settings = f'triangles.cumulative = true\n[[quality.expectations]]\nname = "Mine"\ndataset = "ledger"\n{keys}'
    with pytest.raises(InputError, match=f'"Mine".*{message}'):
        Gate(tmp_path, settings, triangles="origin,development,paid\n2024,0,1", ledger="measure,amount\npaid,1")


def test_threads_do_not_validate_each_others_rows():
    rule = {"type": "expect_column_values_to_be_between", "kwargs": {"column": "x", "min_value": 0}}

    def failing(count):
        return len(validate(pd.DataFrame({"x": range(-count, 5)}), [rule], {})[0].unexpected)

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(failing, range(8))) == list(range(8))
