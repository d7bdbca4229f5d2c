from dataclasses import replace

import numpy as np
import pytest

from closebook.actuarial.curves.curve import Curve
from closebook.actuarial.errors import InputError
from closebook.actuarial.ifrs17.disclosures import by_year, maturities, reconciliation
from closebook.actuarial.ifrs17.lock_in import accumulated_oci, lock_in
from closebook.actuarial.ifrs17.options import Ifrs17Options
from closebook.actuarial.ifrs17.roll_forward import Rates, roll_present_value, roll_risk_adjustment
from closebook.actuarial.movement.origins import origins_of
from closebook.actuarial.movement.position import Period
from support.positions import CASE, case_balances, case_curves, case_position, month, position
from support.reference import assert_matches, checks


def about(start):
    return checks(CASE, lambda check: check["what"].startswith(start))


def locks_at(day, **options):
    return lock_in(case_position(day), case_curves(), {}, Ifrs17Options(**options), month(day) - 12)[0]


def case(settings):
    start, end = settings["from"], settings["to"]
    rates = Rates(settings.get("oci", False), locks_at(start), locks_at(end))
    return Period(case_position(start), case_position(end)), rates


@pytest.mark.parametrize("check", about("present value"))
def test_reference_present_value(check):
    period, rates = case(check["settings"])
    lines = np.array(list(roll_present_value(period, rates).values()))
    origin = check["settings"].get("origin")
    assert_matches(lines[:, period.cohorts.labels.index(str(origin))] if origin else lines.sum(axis=1), check)


@pytest.mark.parametrize("check", about("risk adjustment"))
def test_reference_risk_adjustment(check):
    settings = check["settings"]
    before, after = (case_balances(settings[end])["risk_adjustment"].to_numpy() for end in ("from", "to"))
    lines = roll_risk_adjustment(*case(settings), before, after, settings["ra_disaggregate"])
    assert_matches([each.sum() for each in lines.values()], check)


@pytest.mark.parametrize("check", about("accumulated OCI"))
def test_reference_accumulated_oci(check):
    days = check["settings"]["from"], check["settings"]["to"]
    assert_matches([accumulated_oci(case_position(day), locks_at(day)).sum() for day in days], check)


@pytest.mark.parametrize("check", about("claims development:"))
def test_reference_claims_development(check):
    year = check["settings"]["origin"]
    estimates = []
    for end in range(year, 2026):
        rows = case_balances(f"{end}-12-31")
        origins = origins_of([str(origin) for origin in rows["origin"]], 12)
        ultimates = (rows["cumulative_paid"] + rows["undiscounted_reserve"]).to_numpy()
        estimates.append(by_year(origins, ultimates, 12)[year * 12])
    assert_matches(estimates, check)


@pytest.mark.parametrize("check", about("claims development reconciliation"))
def test_reference_reconciliation(check):
    closing = case_position(check["settings"]["closing"])
    tie = reconciliation(closing, closing.flows.sum(axis=1), [year * 12 for year in (2023, 2024, 2025)], 12)
    risk = case_balances(check["settings"]["closing"])["risk_adjustment"].sum()
    outstanding = tie["estimates"] + tie["paid"]
    lic = sum(tie.values()) + risk
    assert_matches([tie["estimates"], tie["paid"], outstanding, tie["discounting"], risk, lic], check)


def one_payment(first_rate=1.0, last_rate=1.0):
    opening = position("2024-12-31", {"2024": [0] * 7 + [100 * first_rate]}, 0.05, timing="end")
    closing = position("2025-12-31", {"2024": [0] * 3 + [110 * last_rate]}, 0.04, timing="end")
    return Period(replace(opening, exchange_rate=first_rate), replace(closing, exchange_rate=last_rate))


def test_one_payment_by_hand():
    lines = {line: each.sum() for line, each in roll_present_value(one_payment(), Rates(False, {}, {})).items()}
    expected = [100 / 1.05**2, 0, 10 / 1.05, 100 / 1.05 - 100 / 1.05**2, 110 / 1.04 - 110 / 1.05, 0, 110 / 1.04]
    assert list(lines.values()) == pytest.approx(expected)


@pytest.mark.parametrize(("given", "average"), [(None, 2.5), (2.2, 2.2)])
def test_balances_take_their_own_exchange_rate_and_movements_the_average(given, average):
    lines = roll_present_value(one_payment(2.0, 3.0), Rates(False, {}, {}, given))
    opening, closing = 100 / 1.05**2, 110 / 1.04
    assert (lines["opening"], lines["closing"]) == pytest.approx((2 * opening, 3 * closing))
    assert lines["past_service"] == pytest.approx(average * 10 / 1.05)
    assert lines["exchange"] == pytest.approx(3 * closing - 2 * opening - average * (closing - opening))


@pytest.mark.parametrize(("rule", "rate"), [("average", 0.03), ("start", 0.02), ("end", 0.04), ({"2025": 0.07}, 0.07)])
def test_rules_of_the_lock(rule, rate):
    closing, known = position("2025-12-31", {"2025": [1]}, 0.04), {month("2024-12-31"): Curve.flat(0.02)}
    (lock,) = lock_in(closing, known, {}, Ifrs17Options(oci=True, lock_in=rule), 0)[0].values()
    assert (lock.curve.spot(5), lock.age(closing.valuation), lock.frozen) == pytest.approx((rate, 0.5, True))


def test_a_frozen_lock_outlives_the_curves_behind_it():
    before, closing = locks_at("2025-12-31"), case_position("2026-03-31")
    other = {day: curve.shifted(0.01) for day, curve in case_curves().items()}
    locks, notes = lock_in(closing, other, before, Ifrs17Options(oci=True, lock_in="end"), month("2025-12-31"))
    assert all(locks[label] is lock for label, lock in before.items()) and not notes
    locks, notes = lock_in(closing, other, before, Ifrs17Options(oci=True, lock_in={"2024": 0.05}), 0)
    assert locks["2024"].source == "supplied" and "2024" in notes[0].message


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "those of 2023, 2024, 2025 are missing"),
        ({"transition_date": "2024-12-31"}, "no curve of that date"),
        ({"lock_in": {"2032": 0.02}}, '"2032" is not an origin'),
    ],
)
def test_missing_curves_are_named(options, message):
    with pytest.raises(InputError, match=message):
        lock_in(case_position("2025-12-31"), {}, {}, Ifrs17Options(oci=True, **options), 0)


def test_maturities_give_five_years_and_the_rest():
    closing = position("2025-12-31", {"2025": [1] * 30}, 0.03)
    undiscounted, value = maturities(closing)
    assert undiscounted.tolist() == [4, 4, 4, 4, 4, 10]
    assert value.sum() == pytest.approx(closing.present_value.sum())


def test_fiscal_years_gather_their_quarters_and_skip_a_year_partly_grouped():
    origins = origins_of(["Prior", "2024Q2", "2024Q3", "2024Q4"], 3)
    assert by_year(origins, np.array([1.0, 2, 4, 8]), year_end=6) == {2024 * 12 + 6: 12}
