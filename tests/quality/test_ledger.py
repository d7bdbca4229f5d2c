"""The reconciliation to the ledger, and the waivers of a graded check."""

import pytest

from closebook.actuarial.errors import InputError
from support.gate import Gate, cells, segments, waiver

CUMULATIVE = 'triangles = { cumulative = true, other_measures.ceded_paid = "ceded_paid" }\n'
BOOK = cells(
    2022,
    paid="1000 3000 4000 / 2000 6000 / 5000",
    case_reserve="900 500 0 / 900 500 / 1500",
    ceded_paid="0 0 100 / 0 100 / 100",
    premium="9000 9000 9000 / 9000 9000 / 8000",
)
"""In 2024 it pays 10,000, of which 300 ceded, earns 8,000, and ends with 2,000 of case reserves."""
FIGURES = {"paid": 10_000, "case_reserve": 2000, "earned_premium": 8000, "ceded_paid": 300}
CHECKS = dict(zip(FIGURES, ["L1", "L2", "L3", "L4"], strict=True))


def reconciled(folder, settings="", period="2024", **books):
    rows = [f"{name},{period},{key},{amount}" for name, own in books.items() for key, amount in (FIGURES | own).items()]
    data = segments(**dict.fromkeys("AB", BOOK))
    return Gate(
        folder, CUMULATIVE + settings, triangles=data, ledger="\n".join(["segment,period,measure,amount", *rows])
    )


def item(amount, segment="segment = 'A'"):
    keys = (
        f"{segment}\nvaluation = 2024-12-31\nmeasure = 'paid'\namount = {amount}\nreason = 'Journal'\nowner = 'Finance'"
    )
    return f"[[quality.reconciling_items]]\n{keys}\n"


@pytest.mark.parametrize(("share", "state"), [(0.0001, "passed"), (0.004, "warn"), (0.006, "block")])
def test_a_difference_is_graded_by_its_size(tmp_path, share, state):
    gate = reconciled(tmp_path, A={key: amount * (1 + share) for key, amount in FIGURES.items()}, B={})
    assert [gate.state(check, "A") for check in CHECKS.values()] == [state] * 4
    assert [gate.state(check, "B") for check in CHECKS.values()] == ["passed"] * 4
    assert gate.state("L5") == "passed"


def test_differences_do_not_offset_and_a_segment_on_one_side_is_nil_on_the_other(tmp_path):
    gate = reconciled(tmp_path, A={}, C={})
    assert [gate.state("L1", name) for name in ("A", "B", "C", None)] == ["passed", "block", "block", "passed"]


@pytest.mark.parametrize("files", [{}, {"ledger": "period,measure,amount\n2023,paid,4000"}])
def test_no_ledger_or_last_years_is_not_a_reconciliation(tmp_path, files):
    assert Gate(tmp_path, CUMULATIVE, triangles=BOOK, **files).states("L1 L5") == "not_run warn"


@pytest.mark.parametrize(("amounts", "state"), [([500], "passed"), ([800, -300], "warn")])
def test_reconciling_items_explain_a_difference_and_should_be_small(tmp_path, amounts, state):
    gate = reconciled(tmp_path, "".join(map(item, amounts)), A={"paid": 10_500, "ulae_paid": 70}, B={})
    assert (gate.state("L1", "A"), gate.state("L6", "A")) == ("passed", state)
    table = gate.tables["reconciliation"].query("segment == 'A'").set_index("measure")
    assert table.loc["paid", ["ledger", "data", "reconciling_items", "unexplained"]].tolist() == [
        10_500,
        10_000,
        500,
        0,
    ]
    assert table.loc["ulae_paid", ["data", "unexplained"]].isna().all()


def test_an_item_that_explains_nothing_is_refused(tmp_path):
    with pytest.raises(InputError, match="Its segments are A, B"):
        reconciled(tmp_path, item(5, ""), A={}, B={})


def test_recoveries_that_the_data_do_not_tell_apart_are_netted_in_the_ledger(tmp_path):
    gate = reconciled(tmp_path, A={"paid": 10_400, "recoveries": -400}, B={"paid": 10_400, "recoveries": 400})
    assert gate.state("L1", "A") == gate.state("L1", "B") == "passed"


@pytest.mark.parametrize(
    ("settings", "state", "remark"),
    [
        (waiver("L1", segment="A", max_amount=1000), "waived", ""),
        (waiver("L1", max_rows=1), "waived", ""),
        (waiver("L1", segment="A", max_amount=999), "block", "max_amount = 999.00, and 1,000.00 is affected"),
        (waiver("L1", segment="B", max_rows=9), "block", ""),
        (waiver("L1", "2024-09-30"), "block", "was for 2024-09-30"),
    ],
)
def test_a_waiver_holds_for_its_segment_closing_and_limit(tmp_path, settings, state, remark):
    gate = reconciled(tmp_path, settings, A={"paid": 11_000}, B={})
    assert gate.state("L1", "A") == gate.state("L1", None) == state
    assert (gate.verdict.blocked, len(gate.verdict.waivers)) == (state == "block", state == "waived")
    assert remark in "".join(gate.verdict.blocking_lines)


def test_the_limit_of_a_waiver_for_all_segments_holds_for_them_together(tmp_path):
    gate = reconciled(tmp_path, waiver("L1", max_amount=1500), A={"paid": 11_000}, B={"paid": 9000})
    assert gate.state("L1", "A") == gate.state("L1", "B") == "block"


@pytest.mark.slow
def test_transactions_are_taken_by_booking_date_in_the_financial_year(tmp_path):
    claims = """claim_id,accident_date,transaction_date,kind,amount
    1,2019-08-01,2024-06-30,payment,7
    1,2019-08-01,2024-07-01,payment,100
    1,2019-08-01,2024-08-01,recovery,-30
    1,2019-08-01,2024-09-01,expense,5
    1,2019-08-01,2024-12-31,case_reserve,60
    1,2019-08-01,2025-01-01,case_reserve,0"""
    ledger = """period,measure,amount
    2024Q2,paid,7
    2024Q3,paid,100
    2024Q3,recoveries,30
    2024Q3,expenses,5
    2024Q3,case_reserve,0
    2024Q4,case_reserve,60"""
    gate = Gate(tmp_path, "calendar.year_end = 6", claims=claims, ledger=ledger)
    table = gate.tables["reconciliation"].set_index("measure")
    assert table["data"].to_dict() == {"paid": 100, "recoveries": 30, "expenses": 5, "case_reserve": 60}
    assert (table["unexplained"] == 0).all()
    assert table.loc["paid", "period"] == "2024-07-01 to 2024-12-31"
