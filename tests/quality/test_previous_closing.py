"""Today's data against what the previous closing stored."""

import pandas as pd
import pytest

from closebook.schemas.tables.cash_flows import CASH_FLOWS
from support.gate import Gate, cells, exclusion, segments, steady_claims

THEN, NOW = "2024-09-30", "2024-12-31"
CLAIM, ROW = "2021-03/1", "claim_id == '2021-03/1' and paid == 100"
ROW_CHECKS = ["H1", "H2", "H3", "H4", "H5", "H7", "H10"]


def changed(rows, where, **values):
    rows = rows.copy()
    rows.loc[rows.eval(where), list(values)] = list(values.values())
    return rows


def edits(rows):
    """By segment: today's extract, and the checks that it fails."""
    backdated = rows.query(ROW).assign(transaction_date="2021-04-20", paid=50)
    return {
        "same": (rows.sample(frac=1, random_state=0), {}),
        "raised": (changed(rows, ROW, paid=130), {"H1": "warn", "H2": "warn", "H4": "warn"}),
        "inflated": (changed(rows, ROW, paid=9000), {"H1": "block", "H2": "block", "H4": "warn"}),
        "backdated": (pd.concat([rows, backdated]), {"H1": "warn", "H2": "warn", "H4": "warn"}),
        "vanished": (rows.query(f"not ({ROW})"), {"H1": "warn", "H2": "warn", "H3": "block"}),
        "redated": (changed(rows, f"claim_id == '{CLAIM}'", accident_date="2020-12-31"), {"H2": "warn", "H5": "warn"}),
        "reopened": (
            changed(rows, f"claim_id == '{CLAIM}' and paid == 200", case_reserve=2),
            {"H1": "warn", "H2": "warn", "H4": "warn", "H7": "warn"},
        ),
        "stale": (rows.query(f"transaction_date <= '{THEN}'"), {"H10": "block"}),
    }


EDITS = edits(steady_claims(each_month=3))


def labelled(books):
    return segments(**books).assign(claim_id=lambda rows: rows["segment"] + " " + rows["claim_id"])


@pytest.fixture(scope="module")
def gate(tmp_path_factory):
    folder = tmp_path_factory.mktemp("previous")
    before = Gate(folder, "", THEN, claims=labelled(dict.fromkeys(EDITS, steady_claims(each_month=3))))
    return Gate(folder, "", NOW, before, claims=labelled({name: rows for name, (rows, _) in EDITS.items()}))


@pytest.mark.slow
@pytest.mark.parametrize("name", EDITS)
def test_each_change_fails_its_checks_and_no_other(gate, name):
    states = {check: gate.state(check, name) for check in ROW_CHECKS}
    assert states == dict.fromkeys(ROW_CHECKS, "passed") | EDITS[name][1]


@pytest.mark.slow
def test_a_restated_cell_is_listed_with_both_values_and_its_claims(gate):
    (cell,) = gate.tables["restatements"].query("segment == 'raised'").to_dict("records")
    assert (cell["origin"], cell["period"], cell["new"] - cell["old"]) == ("2021", "2021Q2", 30)
    assert cell["claims"] == f"raised {CLAIM}"
    (value,) = gate.failures("H4", "value", "raised")
    assert value.index("paid 130") < value.index("it had") < value.index("paid 100")
    assert (gate.state("H8", "same"), gate.state("H9"), gate.state("H1", None)) == ("passed", "passed", "block")


@pytest.mark.slow
def test_what_is_no_restatement(tmp_path):
    """A rolling window, a new exchange rate, a new name, a new grid of developments, and a mended exclusion."""
    rows = steady_claims("2018-01", each_month=1)
    rows["currency"] = rows["claim_id"].str.contains("-0").map({True: "USD", False: "EUR"})
    copy = rows.query("claim_id == '2021-03/0' and paid == 100")
    shared = 'currency = "EUR"\ncalendar.earlier_origins = "exclude"\n'
    then = shared + "calendar.first_origin = 2018\nexchange_rates.USD = 0.9\n" + exclusion('check = "C5"')
    now = shared + "calendar.first_origin = 2019\nexchange_rates.USD = 0.7\nquality.former_segments.Old = 'New'"
    before = Gate(tmp_path, then, "2024-08-31", claims=segments(Old=pd.concat([rows, copy])))
    gate = Gate(tmp_path, now, NOW, before, claims=segments(New=rows.query("accident_date >= '2018-07'")))
    assert gate.states(" ".join([*ROW_CHECKS, "H8"])) == " ".join(["passed"] * 8)
    log = gate.tables["limitations"].set_index("subject")["repeated"]
    assert (log["L5"], log["earlier origins"]) == (True, False)


@pytest.mark.slow
def test_rows_without_claim_ids_are_matched_too(tmp_path):
    rows = steady_claims(each_month=1).drop(columns=["claim_id", "case_reserve"]).query("paid > 0")
    before = Gate(tmp_path, "", THEN, claims=pd.concat([rows, rows.iloc[:1]]))
    rows = changed(rows, "transaction_date == '2021-04-02' and paid == 100", paid=102)
    rows = changed(rows, "transaction_date == '2022-04-03' and paid == 100", accident_date="2022-02-01")
    gate = Gate(tmp_path, "", NOW, before, claims=rows)
    assert [gate.result(check)["rows_failed"] for check in ("H3", "H4", "H5")] == [1, 1, 1]


CUMULATIVE = "triangles.cumulative = true\n"
OLD = cells(2021, paid="1000 1500 1600 / 1100 1700 / 1200", premium="2000 2000 2000 / 2000 2000 / 2000")


def new(paid="1000 1500 1600 1600 / 1100 1700 1800 / 1200 1800 / 1300", premium=2000, first=2021):
    return cells(first, paid=paid).assign(premium=premium)


@pytest.fixture(scope="module")
def supplied(tmp_path_factory):
    books = {
        "same": new(premium=2040),
        "rolled": new("1100 1700 1800 / 1200 1800 / 1300", first=2022),
        "shifted": new("1010 1500 1600 1600 / 1100 1700 1800 / 1200 1800 / 1300", premium=2041),
        "restated": new("1000 1500 1600 1600 / 1100 1700 1800 / 1300 2100 / 1300"),
        "frozen": new("1000 1500 1600 1600 / 1100 1700 1700 / 1200 1200 / 0"),
        "cropped": new("1000 1500 1600 1600 / 1100 1700 1800"),
        "dollars": new(),
    }
    folder = tmp_path_factory.mktemp("supplied")
    shared = CUMULATIVE + "currency = 'EUR'\nexchange_rates.USD = 1.0\n"
    before = Gate(folder, shared, "2023-12-31", triangles=segments(**dict.fromkeys([*books, "gone"], OLD)))
    for name in books:
        flows = {"origin": ["2022", "2023", "2023"], "period": [4, 1, 5], "amount": [100, 600, 100]}
        before.rows.append(CASH_FLOWS.rows(segment=name, layer="total", **flows))
    settings = shared + "segments.dollars.currency = 'USD'"
    return Gate(folder, settings, NOW, before, triangles=segments(**books, added=new()))


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("same", {}),
        ("rolled", {}),
        ("shifted", {"H2": "warn", "H6": "warn"}),
        ("restated", {"H1": "block", "H2": "block", "H11": "warn"}),
        ("frozen", {"H10": "block", "H11": "warn"}),
        ("cropped", {"H1": "block", "H2": "block"}),
        ("dollars", {"H8": "block"}),
    ],
)
def test_ready_made_triangles_against_the_stored_ones(supplied, name, expected):
    states = {check: supplied.state(check, name) for check in ("H1", "H2", "H6", "H8", "H10", "H11")}
    assert states == dict.fromkeys(states, "passed") | expected


def test_payments_far_from_those_expected_pass_where_the_gap_is_small_beside_the_reserve(tmp_path):
    before = Gate(tmp_path, CUMULATIVE, "2023-12-31", triangles=OLD)
    before.rows.append(CASH_FLOWS.rows(segment="all", layer="total", origin="2023", period=[1, 9], amount=[100, 1e6]))
    gate = Gate(tmp_path, CUMULATIVE, NOW, before, triangles=new())
    assert (gate.state("H11"), gate.result("H11")["observed"]) == ("passed", 6)


@pytest.mark.slow
def test_the_financial_year_may_not_change_unannounced(tmp_path):
    rows = steady_claims("2023-01", each_month=1)
    gate = Gate(tmp_path, "calendar.year_end = 6", NOW, Gate(tmp_path, "", THEN, claims=rows), claims=rows)
    assert (gate.state("H8"), gate.failures("H8", "value")) == ("block", ['"6" after "12"'])


def test_a_segment_may_not_come_or_go_unannounced(supplied):
    assert [supplied.state("H8", name) for name in ("gone", "added")] == ["block", "block"]


def test_a_first_closing_compares_nothing_and_a_damaged_one_blocks(tmp_path):
    first = Gate(tmp_path, CUMULATIVE, triangles=new())
    assert set(first.tables["quality"].query("dataset == 'previous closing'")["status"]) == {"not_run"}
    damaged = Gate(tmp_path, CUMULATIVE, faults=["tables/booked.parquet has changed"], triangles=new())
    assert damaged.states("H1 H9") == "not_run block"
    assert "tables/booked.parquet" in damaged.verdict.blocking_lines[0]
    assert Gate(tmp_path, CUMULATIVE, previous=first, triangles=new()).states("H1 H9") == "not_run block"
