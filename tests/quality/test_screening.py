"""Which rows a closing uses, and the account of those that it does not."""

import pickle

import numpy as np
import pandas as pd
import pytest

from closebook.actuarial.errors import InputError
from support.gate import CLAIM_COLUMNS, Gate, exclusion, steady_claims, waiver
from support.reference import outside_data

pytestmark = pytest.mark.slow

BEFORE_ITS_ACCIDENT = f"{CLAIM_COLUMNS}\n1,2019-01-01,2019-02-01,100\n2,2021-05-01,2020-02-01,40"
OLD_CLAIM = f"""{CLAIM_COLUMNS},case_reserve
1,2017-06-01,2018-02-01,100,30
1,2017-06-01,2025-02-01,30,0
2,2019-01-01,2019-02-01,40,0"""


@pytest.mark.parametrize(
    ("settings", "state"),
    [
        (waiver("C8", max_amount=40), "waived"),
        ('quality.severities.C8 = "warn"', "warn"),
        (exclusion('check = "C8"'), "passed"),
    ],
)
def test_a_row_before_its_accident_enters_no_triangle_but_stays_in_the_reconciliation(tmp_path, settings, state):
    gate = Gate(
        tmp_path,
        settings,
        claims=BEFORE_ITS_ACCIDENT.replace("2020-02", "2024-02").replace("2021", "2024"),
        ledger="measure,amount\npaid,40",
    )
    assert not gate.verdict.blocked
    assert (gate.state("C8"), gate.state("L1")) == (state, "passed")
    assert gate.data["all"].triangles["paid"].latest.sum() == 100
    assert gate.tables["excluded_rows"][["row", "amount"]].to_numpy().tolist() == [[3, 40]]


@pytest.mark.parametrize(("treatment", "state"), [("exclude", "block"), ("group", "passed")])
def test_earlier_origins_with_case_reserves_can_be_grouped_but_not_left_out(tmp_path, treatment, state):
    gate = Gate(tmp_path, f'calendar = {{ first_origin = 2019, earlier_origins = "{treatment}" }}', claims=OLD_CLAIM)
    assert (gate.state("C11"), gate.state("T5")) == (state, "passed")
    assert gate.result("C11")["observed"] == 1
    if treatment == "exclude":
        assert gate.failures("C11", "amount") == [30]
    else:
        assert gate.data["all"].prior.case_reserve[-1] == 30


@pytest.mark.parametrize(
    ("basis", "amounts", "left"),
    [("movement", [100, 100, 0, -30], [100, 100, 70]), ("balance", [100, 900, 0, 70], [100, 100, 70])],
)
def test_a_case_reserve_derived_from_an_excluded_row_is_derived_again(tmp_path, basis, amounts, left):
    claims = pd.DataFrame(
        {
            "claim_id": "1",
            "accident_date": "2019-01-01",
            "transaction_date": ["2019-02-01", "2019-03-01", "2019-04-01", "2019-08-01"],
            "kind": ["case_reserve", "case_reserve", "payment", "case_reserve"],
            "amount": amounts,
        }
    )
    settings = f'claims.case_reserves = "{basis}"\n' + exclusion("rows = [3]\nvaluation = 2024-12-31")
    gate = Gate(tmp_path, settings, claims=claims)
    assert gate.screened.used.claims["case_reserve"].tolist() == left
    assert gate.accounts("case_reserve")["exclusion 1"] == (100 if basis == "movement" else 0)


def test_rows_read_are_rows_used_plus_rows_left_out(tmp_path):
    stream = np.random.default_rng(3)
    claims = steady_claims("2017-01", "2025-06", 2).assign(
        paid=lambda rows: stream.integers(0, 10_000, len(rows)) / 100,
        segment=lambda rows: np.where(rows["claim_id"].str.endswith("0"), "A", "B"),
    )
    claims = pd.concat([claims, claims.iloc[[300, 301]]])
    settings = 'currency = "EUR"\nexchange_rates.USD = 0.5\nsegments.B.currency = "USD"\n'
    settings += 'calendar = { first_origin = 2019, earlier_origins = "exclude" }\n'
    settings += exclusion('check = "C5"') + exclusion('claims = ["2024-11/1", "typo"]')
    settings += exclusion('segment = "A"\nvaluation = 2024-09-30')
    gate = Gate(tmp_path, settings, claims=claims)
    assert not gate.verdict.blocked
    for name in "AB":
        for column in ("rows", "paid", "case_reserve"):
            steps = gate.accounts(column, name)
            assert steps.pop("read") == pytest.approx(sum(steps.values()))
        assert gate.accounts("paid", name)["used"] == pytest.approx(gate.data[name].triangles["paid"].latest.sum())
    assert gate.accounts("paid", "B")["read"] == pytest.approx(claims.query("segment == 'B'")["paid"].sum() / 2)
    assert gate.accounts("case_reserve", "B")["exclusion 2"] == 100
    assert (gate.accounts("rows", "A")["exclusion 1"], gate.state("C5", "A")) == (2, "passed")
    assert gate.failures("C25", "value") == ["claim_id typo"]
    used = pickle.loads(pickle.dumps(gate.screened)).used.claims
    assert used["claim"].unique().tolist() == list(range(used["claim_id"].nunique()))
    assert used.index.equals(pd.RangeIndex(len(used)))


def test_row_numbers_need_their_file_where_there_are_several(tmp_path):
    settings = 'claims.file = "part*.csv"\n' + exclusion("rows = [2]\nvaluation = 2024-12-31")
    with pytest.raises(InputError, match=r"part1\.csv, part2\.csv"):
        Gate(tmp_path, settings, part1=BEFORE_ITS_ACCIDENT, part2=BEFORE_ITS_ACCIDENT)


@pytest.mark.parametrize("year", ["0219", "2919", "1991"])
def test_a_mistyped_year_is_named_and_builds_no_giant_triangle(tmp_path, year):
    claims = f"{CLAIM_COLUMNS}\n1,2019-01-01,2019-02-01,1\n2,2020-01-01,2020-02-01,1\n3,{year}-03-01,2019-04-01,1"
    gate = Gate(tmp_path, claims=claims)
    assert (gate.state("C13"), gate.failures("C13")) == ("block", [4])
    assert f"accident_date {year}-03-01" in gate.verdict.blocking_lines[0]
    assert gate.data["all"].calendar.origins == 6


def test_a_valuation_before_all_the_data_blocks(tmp_path):
    gate = Gate(tmp_path, valuation="2018-12-31", claims=BEFORE_ITS_ACCIDENT)
    assert (gate.state("C1"), gate.screened.buildable) == ("block", False)


def test_the_australian_claims_pass_and_match_their_control_totals(tmp_path):
    file = outside_data("australian-auto-injury-claims") / "ausautoBI8999.csv"
    settings = f"""
    calendar = {{ origin_grain = "quarter", first_origin = "1993-07", earlier_origins = "exclude" }}
    claims.file = '{file}'
    claims.columns = {{ accident_date = "AccDate", transaction_date = "FinDate", paid = "AggClaim" }}
    quality.control_totals = [{{ rows = 22036, amount = 845459954.88 }}]
    """
    gate = Gate(tmp_path, settings, "1998-12-31")
    assert not gate.verdict.blocked
    assert gate.states("C3 C5 C10 C11 C14") == "passed warn warn passed warn"
    assert (gate.accounts()["used"], round(gate.accounts("paid")["used"], 2)) == (14_450, 371_658_550.39)
    assert gate.result("C5")["rows_failed"] == 2
