"""Premiums, exposures, inflation, the ledger, curves and history."""

from datetime import date

import numpy as np
import pytest

from support.intake import CLAIMS, Read, lines

TOP = "accident_date,transaction_date,paid"
ONE = lines(TOP, "2022-01-01,2022-01-01,1")
TWO = lines(f"segment,{TOP}", "Motor,2022-01-01,2022-01-01,1", "Fire,2022-01-01,2022-01-01,1")
PREMIUMS = CLAIMS + '[premiums]\nfile = "p.csv"\n'
QUARTERS = [f"{year}Q{quarter}" for year in (2022, 2023) for quarter in (1, 2, 3, 4)]


def interim(folder, settings, **files):
    return Read(folder, settings, "2023-06-30", **{"claims": ONE, **files})


def by_period(labels, amounts, column="premium"):
    return lines(f"period,{column}", *(f"{label},{amount}" for label, amount in zip(labels, amounts, strict=True)))


@pytest.mark.parametrize(
    "labels",
    [
        QUARTERS,
        [f"01/{month:02d}/{year}" for year in (2022, 2023) for month in (1, 4, 7, 10)],
        [f"{year}-{end}" for year in (2022, 2023) for end in ("03-31", "06-30", "09-30", "12-31")],
        [f"{year}-{month:02d}" for year in (2022, 2023) for month in (3, 6, 9, 12)],
    ],
)
def test_quarterly_premium_is_scaled_to_the_whole_open_origin_and_later_rows_are_unknown(labels, tmp_path):
    data = interim(tmp_path, PREMIUMS, p=by_period(labels, [1, 2, 3, 4, 5, 6, 0, 99])).segment()
    assert (data.exposures["premium"].values.tolist(), data.exposures["premium"].by_period.tolist()) == (
        [10, 22],
        [1, 2, 3, 4, 5, 6],
    )
    assert data.cut(1).exposures["premium"].values.tolist() == [10, 20]


@pytest.mark.parametrize(
    ("options", "whole"),
    [
        ("to_date = true", 120),
        ("to_date = false", 60),
        ("to_date = true\n[calendar]\nelapsed_share = 0.4", 150),
        ("to_date = false\n[calendar]\nelapsed_share = 0.4", 60),
    ],
)
def test_a_yearly_premium_of_an_open_origin_must_say_its_span(options, whole, tmp_path):
    assert "P1 p.csv: row 3" in (blocks := interim(tmp_path, PREMIUMS, p=by_period([2022, 2023], [100, 60])).blocks)
    assert "to_date = true" in blocks
    assert interim(tmp_path, PREMIUMS + options).segment().exposures["premium"].values.tolist() == [100, whole]


def test_years_may_be_followed_by_quarters_and_a_gap_is_not_zero(tmp_path):
    read = interim(tmp_path, PREMIUMS, p=by_period([2022, "2023Q1", "2023Q2"], [100, 20, 30]))
    assert read.segment().exposures["premium"].values.tolist() == [100, 100]
    gap = interim(tmp_path, PREMIUMS, p=by_period(QUARTERS[1:6], [1] * 5))
    np.testing.assert_array_equal(gap.segment().exposures["premium"].values, [np.nan, 4])


@pytest.mark.parametrize(
    ("premiums", "options", "message"),
    [
        (by_period([2022, "2022Q4"], [1, 1]), "", "rows 2, 3 each cover 2022-10"),
        (by_period([2022], [1]), '[calendar]\norigin_grain = "quarter"', "not within one origin"),
        (by_period([2022], [1]), "[calendar]\nyear_end = 6", "name a fiscal period by its first month"),
        (by_period(["2022-02-15"], [1]), "", "is not a period"),
        (by_period([2022], [1], "written"), "", "need earned premium"),
        (by_period([2022], ["1,USD"], "premium,currency"), '[segments.all]\ncurrency = "EUR"', "C7 p.csv: row 2"),
    ],
)
def test_a_premium_that_fits_no_origin_blocks(premiums, options, message, tmp_path):
    assert message in interim(tmp_path, PREMIUMS + options, p=premiums).blocks


def test_premiums_find_their_segments(tmp_path):
    assert "no segment column" in Read(tmp_path, PREMIUMS, claims=TWO, p=by_period([2022], [1])).blocks
    own = Read(tmp_path, PREMIUMS + '[segments.Fire.premiums]\nfile = "q.csv"', q=by_period([2022], [7]))
    assert [own.segment(name).exposures["premium"].values[0] for name in ("Motor", "Fire")] == [1, 7]
    named = Read(tmp_path, PREMIUMS, p=lines("Branche;Année;Primes acquises", "MOTOR;2022;1 000,5", "Total;;1 000,5"))
    assert (named.segment("Motor").exposures["premium"].values[0], named.segment("Fire").exposures) == (1000.5, {})


def test_exposures_from_the_settings_or_a_file(tmp_path):
    settings = f"""currency = "EUR"\nexchange_rates.USD = 0.5\n{CLAIMS}
    [vectors.exposures]
    policies = {{ type = "count", values = [10, 6], to_date = true }}
    plan = {{ type = "premium", values = {{ 2022 = 8 }} }}
    cars = {{ file = "cars.csv" }}
    [segments.all]\ncurrency = "USD"
    """
    exposures = interim(tmp_path, settings, cars=by_period(QUARTERS, [1] * 8, "exposure")).segment().exposures
    assert [(each.kind, each.values[0]) for each in exposures.values()] == [("count", 10), ("premium", 4), ("other", 4)]
    assert exposures["policies"].values[1] == 12
    assert "has 3 values for 2 origins" in interim(tmp_path, settings.replace("[10, 6]", "[1, 2, 3]")).blocks
    assert "to_date" in interim(tmp_path, settings.replace(", to_date = true", "")).blocks


@pytest.mark.parametrize(
    "given",
    [
        "past = [0.02, 0.1]\nfuture = 0.05",
        "past = [0.02, 0.02, 0.02, 0.02, 0.1, 0.1]\nfuture = [0.05]",
        'past = { 2022 = 2, 2023 = 10 }\nfuture = 5\nunit = "percent"',
        'file = "rates.csv"\nfuture = 0.05',
    ],
)
def test_annual_inflation_becomes_rates_by_period(given, tmp_path):
    read = interim(
        tmp_path,
        f"{CLAIMS}[vectors.inflation.cpi]\n{given}",
        claims=TWO,
        rates=by_period([2022, 2023], ["2%", "10 %"], "rate"),
    )
    inflation = read.segment("Fire").inflation["cpi"]
    np.testing.assert_allclose((1 + np.r_[inflation.past, inflation.future]) ** 4, [1.02] * 4 + [1.1] * 2 + [1.05])


def test_doubtful_inflation(tmp_path):
    section = f"{CLAIMS}[vectors.inflation.cpi]\nfuture = 0\n"
    assert 'unit = "percent"' in interim(tmp_path, section + "past = 3").warnings
    assert "no rate for 2023-01" in interim(tmp_path, section + "past = { 2022 = 0.1 }").blocks
    assert "has 3 rates" in interim(tmp_path, section + "past = [0, 0, 0]").blocks
    per_period = interim(tmp_path, section + 'past = 0.01\nrate_basis = "per_period"').segment().inflation["cpi"]
    np.testing.assert_allclose(per_period.past, [0.01] * 6)


@pytest.mark.parametrize(
    ("ledger", "start", "months"),
    [
        (lines("period,measure,amount", "2023Q2,Paid,5", "2023Q2,PSAP,7"), 3, 3),
        (lines("period,paid,case_reserve", "2023-06,5,7"), 5, 1),
        (lines("period,paid,case_reserve", "2023,5,7"), 0, 6),
        (lines("date,paid,case_reserve", "30/06/2023,5,7"), 0, 6),
        (lines("measure,amount", "paid,5", "case reserve,7"), 0, 6),
    ],
)
def test_the_ledger(ledger, start, months, tmp_path):
    rows = interim(tmp_path, CLAIMS + '[ledger]\nfile = "l.csv"', l=ledger).inputs.ledger
    wanted = [
        ["all", 2023 * 12 + start, months, measure, amount] for measure, amount in (("paid", 5), ("case_reserve", 7))
    ]
    assert rows[["segment", "first_month", "months", "measure", "amount"]].to_numpy().tolist() == wanted


def test_an_unknown_ledger_measure_blocks(tmp_path):
    assert (
        'Did you mean "paid"'
        in interim(tmp_path, CLAIMS + '[ledger]\nfile = "l.csv"', l=lines("measure,amount", "piad,5")).blocks
    )


CURVES = lines(
    "date,currency,maturity,rate",
    "2023-12-31,EUR,2,0.02",
    "2023-12-31,EUR,1,0.01",
    "2022-12-31,EUR,1,0.5",
    "2023-12-31,USD,1,0.04",
)
ABROAD = 'currency = "EUR"\nexchange_rates.USD = 0.9\n' + CLAIMS + '[segments.Fire]\ncurrency = "USD"\n'


def test_a_curve_is_picked_by_date_and_currency(tmp_path):
    curves = Read(tmp_path, ABROAD + '[curve]\nfile = "c.csv"', claims=TWO, c=CURVES).inputs.curves
    assert {name: each.basic.rates.tolist() for name, each in curves.items()} == {
        "": [0.01, 0.02],
        "Motor": [0.01, 0.02],
        "Fire": [0.04],
    }
    stale = Read(tmp_path, ABROAD + '[curve]\nfile = "c.csv"', "2024-03-31").inputs.curves[""]
    assert stale.basic.as_at == date(2023, 12, 31)


def test_a_curve_of_one_currency_is_not_lent_to_another(tmp_path):
    assert "Y2" in Read(tmp_path, ABROAD + "[curve]\nflat_rate = 0.03", claims=TWO).blocks
    own = Read(tmp_path, ABROAD + "[curve]\nflat_rate = 0.03\n[segments.Fire.curve]\nspot_rates = [0.04, 0.05]")
    assert (own.blocks, own.inputs.curves["Motor"].basic.flat, own.inputs.curves["Fire"].basic.maturities.tolist()) == (
        "",
        True,
        [1, 2],
    )


def test_rates_in_percent(tmp_path):
    read = Read(
        tmp_path,
        CLAIMS + '[curve]\nfile = "c.csv"\nunit = "percent"',
        claims=ONE,
        c=lines("Maturité;Taux", "1;2,5", "2;3 %"),
    )
    assert read.inputs.curves["all"].basic.rates.tolist() == [0.025, 0.03]


def test_history(tmp_path):
    settings = CLAIMS + '[history]\nestimates = "e.csv"\ncurves = { file = "c.csv", columns.maturity = "years" }'
    estimates = lines("valuation,origin,ultimate", "2021,2021,9", "31/12/2022,2021,8")
    inputs = Read(tmp_path, settings, claims=ONE, e=estimates, c=CURVES.replace("maturity", "years")).inputs
    wanted = [["all", 2021 * 12 + 11, "2021", 9], ["all", 2022 * 12 + 11, "2021", 8]]
    assert inputs.past_estimates[["segment", "valuation", "origin", "ultimate"]].to_numpy().tolist() == wanted
    assert inputs.past_curves["rate"].tolist() == [0.5, 0.01, 0.04, 0.02]
    prior = Read(tmp_path, settings, e=estimates + "2022,prior,7")
    assert (prior.blocks, prior.inputs.past_estimates["origin"].tolist()) == ("", ["2021", "2021", "Prior"])
    assert "row 4" in Read(tmp_path, settings, e=estimates + "2022,2021,7").blocks
