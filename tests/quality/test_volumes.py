"""Whether an extract is whole, on a steady book and on damaged copies of it."""

import pandas as pd
import pytest

from support.gate import Gate, segments, steady_claims

pytestmark = pytest.mark.slow

CHECKS = ["C3", "C5", "C14", "C20", "C21", "C22", "C23", "T6", "T17"]


def with_payment(claims, amount):
    claims = claims.copy()
    claims.loc[claims.index[-1], "paid"] = amount
    return claims


@pytest.fixture(scope="module")
def gate(tmp_path_factory):
    steady = steady_claims()
    booked, accident = steady["transaction_date"], steady["accident_date"]
    books = {
        "steady": with_payment(steady, 3000),
        "typo": with_payment(steady, 3001),
        "early": steady[booked < "2024-12"],
        "holed": steady[~booked.str.startswith("2022-05")],
        "backlog": steady[(accident < "2024-10") | steady["claim_id"].str.endswith("/0")],
        "defaulted": steady.assign(accident_date=accident.mask(accident < "2019-06", "2019-01-01")),
        "small": steady_claims(each_month=1),
    }
    claims = segments(**books).assign(claim_id=lambda rows: rows["segment"] + rows["claim_id"])
    settings = f"""
    large_claims.threshold = 1e6
    [quality]
    segments = {[*books, "absent"]}
    control_totals = [
      {{ segment = "steady", rows = {len(steady)}, amount = {books["steady"]["paid"].sum() + 0.01} }},
      {{ segment = "typo", amount = {books["steady"]["paid"].sum()} }},
      {{ segment = "early", rows = {len(steady)} }},
      {{ segment = "holed", rows = 1, valuation = 2024-09-30 }},
    ]
    """
    return Gate(tmp_path_factory.mktemp("volumes"), settings, claims=claims)


@pytest.mark.parametrize("check", [*CHECKS, "C24"])
def test_a_steady_book_passes(gate, check):
    assert gate.state(check, "steady") == "passed"


@pytest.mark.parametrize(
    ("check", "segment", "state", "keys"),
    [
        ("C3", "typo", "block", ["typo"]),
        ("C3", "early", "block", ["early"]),
        ("C14", "defaulted", "warn", ["01-01"]),
        ("C20", "typo", "warn", ["typo2024-12/5"]),
        ("C21", "early", "block", ["2024-12"]),
        ("C22", "holed", "warn", ["2022-05"]),
        ("C23", "backlog", "warn", ["transactions", "new claims"]),
        ("C24", "absent", "block", ["absent"]),
    ],
)
def test_each_kind_of_damage_is_found(gate, check, segment, state, keys):
    assert (gate.state(check, segment), gate.failures(check, "key", segment)) == (state, keys)


@pytest.mark.parametrize("check", ["C14", "C21", "C22", "C23", "T17"])
def test_a_small_segment_is_not_tested_and_does_not_count_as_passed(gate, check):
    assert gate.state(check, "small") == "not_run"


def test_a_control_total_of_another_valuation_is_not_read(gate):
    assert "holed" not in set(gate.tables["quality"].query("check == 'C3'")["segment"])


def test_a_claim_dominates_only_with_what_the_split_leaves_of_it(tmp_path):
    claims = segments(whole=with_payment(steady_claims(), 20_000), capped=with_payment(steady_claims(), 20_000))
    claims["claim_id"] += claims["segment"]
    settings = "large_claims.threshold = 1000\nsegments.whole.large_claims.enabled = false"
    gate = Gate(tmp_path, settings, claims=claims)
    assert (gate.state("T17", "whole"), gate.state("T17", "capped")) == ("warn", "passed")
    assert gate.failures("T17", "key") == ["2024-12/5whole"]
    assert pd.isna(gate.result("T17", "capped")["amount"])


def test_an_extract_that_ends_a_year_before_the_valuation_blocks(tmp_path):
    claims = steady_claims()
    gate = Gate(tmp_path, "", claims=claims[claims["transaction_date"] < "2024-01-01"])
    assert gate.state("C21", "all") == "block"
    assert "the extract ends in 2023-12" in gate.failures("C21", "value", "all")[0]


def test_a_segment_that_is_not_in_the_data_is_shown_those_that_are(gate):
    assert "only backlog, " in gate.failures("C24", "fault", "absent")[0]
