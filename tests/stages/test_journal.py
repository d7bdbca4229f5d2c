"""The journals of successive closings add up to the stored balances, to the cent, for each unit."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from closebook.actuarial.errors import InputError
from closebook.example.portfolio import simulate
from closebook.schemas.tables.journal import BALANCE_ROLES
from support.figures import lines, note_codes, rows_of, total
from support.units import UnitBooks, in_cents

pytestmark = pytest.mark.slow

QUARTERS = ["2024-12-31", "2025-03-31", "2025-06-30", "2025-09-30", "2025-12-31", "2026-03-31"]
BASE = """
currency = "EUR"
claims.file = "{quarter}.csv"
curve.flat_rate = 0.03
large_claims.enabled = false
margin = { share = 0.03, reason = "Policy" }
solvency = { ulae_ratio = 0.04, reinsurance = "quota_share", cession = 0.2 }
"""
JOURNAL = 'journal.accounts = { ibnr = "03210", claims_expense = 6100 }\n'
BY_BRANCH = JOURNAL + 'allocation.by = ["branch"]\n'
ROLES = [role for roles in BALANCE_ROLES.values() for role in roles]
SEGMENT = "Motor liability"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """East writes from April 2025. West is merged into North in the extract of September 2025."""
    folder = tmp_path_factory.mktemp("journal")
    rows = simulate(date(2026, 3, 31), transactions=3_000, segments=1, years=6).transactions
    rows = rows.drop(columns="closed").rename(columns={"claim": "claim_id"})
    branch = np.array(["North", "South", "West", "South"])[rows["claim_id"] % 4]
    rows["branch"] = np.where((rows["claim_id"] % 4 == 3) & (rows["accident_date"] >= "2025-04-01"), "East", branch)
    rows["product"] = np.where(rows["claim_id"] % 3, "Car", "Van")
    for day in QUARTERS:
        known = rows[rows["transaction_date"] <= day]
        known = known.replace({"branch": {"West": "North"}}) if day >= "2025-09-30" else known
        known.to_csv(folder / f"{pd.Period(day, 'Q')}.csv", index=False)
    return folder


def close(folder, texts, first=0):
    books = UnitBooks(BASE)
    return [books.close_files(folder, day, text) for day, text in zip(QUARTERS[first:], texts, strict=False)]


@pytest.fixture(scope="module")
def closings(folder):
    rates = (0.03, 0.034, 0.027, 0.03, 0.025, 0.031)
    with_oci = BY_BRANCH + "ifrs17 = { oci = true, transition_date = 2024-12-31 }\n"
    return close(folder, [f"{with_oci}curve.flat_rate = {rate}" for rate in rates])


def sum_journals(closings):
    """Credits less debits by segment, unit and role; the other way round for assets."""
    journal = pd.concat([each.tables["journal"] for each in closings], ignore_index=True)
    net = in_cents(journal["credit"]) - in_cents(journal["debit"])
    return (
        net.mask(journal["role"].str.startswith("ceded_"), -net)
        .groupby([journal[key] for key in ("segment", "unit", "role")])
        .sum()
    )


def assert_ledger_holds(closings):
    """The ledger that took these journals holds the last closing's balances, and nothing on any other unit."""
    posted = {key: cents for key, cents in sum_journals(closings).items() if cents and key[2] in ROLES}
    rows = closings[-1].tables["allocated"].set_index(["segment", "unit"])
    stored = rows[ROLES].apply(in_cents).groupby(level=[0, 1]).sum().stack()
    assert posted == stored[stored != 0].to_dict()


def test_the_journals_add_up_to_the_stored_balances_across_a_unit_that_appears_and_one_that_ends(closings):
    units = [set(each.tables["allocated"]["unit"]) for each in closings]
    assert (units[0], units[-1]) == ({"North", "South", "West"}, {"North", "South", "East"})
    for count in range(1, len(closings) + 1):
        assert_ledger_holds(closings[:count])
    assert set(closings[0].tables["journal"]["entry"]) == {"opening"}
    assert not {"journal_not_split", "journal_opens"} & {code for each in closings for code in note_codes(each)}


def test_every_entry_balances_on_the_accounts_given(closings):
    for closing in closings:
        journal = closing.tables["journal"]
        net = in_cents(journal["debit"]) - in_cents(journal["credit"])
        assert not net.groupby([journal[key] for key in ("basis", "unit", "entry")]).sum().any()
        assert ((journal["debit"] > 0) != (journal["credit"] > 0)).all()
        accounts = rows_of(closing, "journal", basis="local").set_index("role")["account"].to_dict()
        assert [accounts[role] for role in ("ibnr", "claims_expense", "margin")] == ["03210", "6100", "margin"]


def test_the_ifrs17_journals_of_a_year_add_up_to_its_roll_forward(closings):
    posted = sum_journals(closings[1:5]).groupby("role").sum() / 100
    for basis, prefix in (("gross", ""), ("ceded", "ceded_")):
        year = pd.Series(lines(closings[4], "total", basis))
        expected = {
            "service": year.filter(["incurred_claims", "past_service", "non_performance"]).sum(),
            "finance": year["accretion"],
            "oci": year["rate_effect"],
            "cash": year["cash"],
        }
        assert abs(year["rate_effect"]) > 100
        assert {role: -posted[prefix + role] for role in expected} == pytest.approx(expected, abs=0.2)


def test_a_units_cash_is_what_its_own_claims_paid(folder):
    _, closing = close(folder, [BY_BRANCH + "solvency.ulae_ratio = 0"] * 2)
    paid = pd.read_csv(folder / "2025Q1.csv").query("transaction_date > '2024-12-31'").groupby("branch")["paid"].sum()
    cash = rows_of(closing, "journal", role="cash").set_index("unit")["credit"]
    assert cash.to_dict() == pytest.approx(paid.to_dict(), abs=0.001)


def test_an_allocation_that_begins_changes_or_ends_transfers_the_balances_and_moves_no_expense(folder, closings):
    texts = [JOURNAL, BY_BRANCH, JOURNAL + 'allocation.by = ["product"]', JOURNAL]
    changed = close(folder, texts)
    assert_ledger_holds(changed[:2])
    assert_ledger_holds(changed[:3])
    left = sum_journals(changed)
    assert {unit for (_, unit, role), cents in left.items() if cents and role in ROLES} == {"all"}
    for own, usual in zip(changed, closings, strict=False):
        by_role, expected = (sum_journals([each]).groupby("role").sum() for each in (own, usual))
        assert by_role["claims_expense"] == expected["claims_expense"]
        assert by_role.get("transfer", 0) == 0
    expense = sum_journals(changed[1:2]).xs("claims_expense", level="role")
    assert "all" not in expense.index.get_level_values("unit")


def test_a_first_journal_opens_on_a_closing_that_had_none(folder):
    before, closing = close(folder, ["", BY_BRANCH])
    by_role = sum_journals([closing]).groupby("role").sum()
    then, now = (round(100 * total(each, "summary", "reserve")) for each in (before, closing))
    assert by_role["case_reserve"] + by_role["ibnr"] == now - then


def test_a_closing_stored_without_ceded_reserves_gives_them_as_opening_balances(folder):
    books = UnitBooks(BASE)
    before = books.close_files(folder, QUARTERS[0])
    ceded = before.tables["ceded"]
    ceded.drop(ceded.index, inplace=True)
    closing = books.close_files(folder, QUARTERS[1], JOURNAL)
    assert set(rows_of(closing, "journal", entry="opening")["role"]) == {
        "ceded_case_reserve",
        "ceded_ibnr",
        "claims_expense",
    }
    assert "journal_opens" in note_codes(closing)


def test_a_new_exchange_rate_is_an_entry_of_its_own(folder):
    foreign = (
        BY_BRANCH + f'segments."{SEGMENT}" = {{ currency = "USD", curve.flat_rate = 0.04 }}\nexchange_rates.USD = '
    )
    both = before, closing = close(folder, [foreign + "0.8", foreign + "0.9"])
    assert_ledger_holds(both)
    for unit, held in before.tables["allocated"].groupby("unit")["case_reserve"].sum().items():
        credit = total(closing, "journal", "credit", unit=unit, entry="exchange", role="case_reserve")
        assert credit == pytest.approx(held / 8, abs=0.0051)
    posted = total(closing, "journal", "debit", basis="ifrs17", role="exchange")
    assert posted == pytest.approx(
        lines(closing, "total")["exchange"] - lines(closing, "total", "ceded")["exchange"], abs=0.03
    )


@pytest.mark.parametrize("former", ["", f'quality.former_segments."{SEGMENT}" = "Motor"'], ids=["vanished", "renamed"])
def test_a_segment_that_goes_leaves_nothing_in_the_ledger(folder, tmp_path, former):
    (tmp_path / "2024Q4.csv").write_text((folder / "2024Q4.csv").read_text())
    (tmp_path / "2025Q1.csv").write_text((folder / "2025Q1.csv").read_text().replace(SEGMENT, "Motor"))
    both = close(tmp_path, [BY_BRANCH, BY_BRANCH + former])
    assert_ledger_holds(both)
    assert (set(rows_of(both[1], "journal", segment=SEGMENT)["entry"]) == {"transfer"}) == bool(former)


def test_without_a_roll_forward_the_change_is_posted_whole_with_a_warning(folder):
    both = close(folder, [BY_BRANCH] * 2, first=1)
    assert_ledger_holds(both)
    assert "journal_not_split" in note_codes(both[1])


def test_a_liability_that_is_not_measured_is_never_released(folder):
    books = UnitBooks(BASE)
    books.close_files(folder, QUARTERS[0], BY_BRANCH)
    del books.settings["curve"]
    with pytest.raises(InputError, match="the journal would release it"):
        books.close_files(folder, QUARTERS[1], BY_BRANCH)
    closing = books.close_files(folder, QUARTERS[1], 'journal.bases = ["local"]')
    assert set(closing.tables["journal"]["basis"]) == {"local"}
