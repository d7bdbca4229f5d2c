"""Public data sets load through settings alone, and match the control totals published with them."""

from datetime import date

import numpy as np
import openpyxl
import pandas as pd
import pytest

from closebook.actuarial.curves.curve import Curve
from closebook.actuarial.errors import InputError
from closebook.actuarial.registry import get_method, run_method
from closebook.intake.files.workbook import Workbook
from closebook.intake.settings.starter import starter_settings
from closebook.intake.side_tables.eiopa import curve_code, curve_columns, read_eiopa
from support.intake import CLAIMS, Read, lines
from support.reference import assert_matches, checks, outside_data

pytestmark = pytest.mark.slow

PUBLISHED = "EIOPA_RFR_20251231_Term_Structures.xlsx"
ONE = lines("accident_date,transaction_date,paid", "2022-01-01,2022-01-01,1")


def chain_ladder(data):
    return run_method("chain_ladder", data, get_method("chain_ladder").options())


def test_australian_injury_claims():
    settings = """
    [calendar]
    origin_grain = "quarter"
    first_origin = "1993-07"
    earlier_origins = "exclude"
    [claims]
    file = "ausautoBI8999.csv"
    columns = { accident_date = "AccDate", transaction_date = "FinDate", paid = "AggClaim" }
    """
    read = Read(outside_data("australian-auto-injury-claims"), settings, "1998-12-31")
    data = read.segment()
    assert (read.inputs.problems, len(data.claims), read.claims["row_hash"].duplicated().sum()) == ((), 14_450, 2)
    assert data.triangles["paid"].latest.sum() == pytest.approx(371_658_550.39, abs=0.005)
    assert chain_ladder(data).total_reserve == pytest.approx(877_463_366.73, abs=0.005)


def test_the_starter_leaves_out_the_origins_whose_early_payments_are_absent(tmp_path):
    drafted = starter_settings(outside_data("australian-auto-injury-claims") / "ausautoBI8999.csv", tmp_path)
    assert (drafted.to_fill, drafted.valuation) == ((), date(1999, 3, 31))
    assert Read(tmp_path, drafted.text, "1999-03-31").segment().calendar.origin_labels[0] == "1994"


def test_simulated_splice_transactions(tmp_path):
    folder = outside_data("splice-complex-transactions")
    rows = pd.read_csv(folder / "incurred_5.csv").merge(pd.read_csv(folder / "claim_5.csv"), on="claim_no")
    for column, time in (("accident_date", "occurrence_time"), ("transaction_date", "txn_time")):
        quarters = pd.PeriodIndex.from_ordinals(np.ceil(rows[time]).astype(int) + 159, freq="Q")
        rows[column] = quarters.end_time.date
    rows.sample(frac=1, random_state=0).to_csv(tmp_path / "claims.csv", index=False)
    settings = CLAIMS + 'columns = { cumulative_paid = "cumpaid", case_reserve = "OCL", sequence = "txn_time" }'
    data = Read(tmp_path, settings, "2019-12-31").segment()
    totals = [data.triangles[name].latest.sum() for name in ("count", "paid", "case_reserve", "incurred")]
    assert totals == pytest.approx([3462, 644_964_592.80, 252_464_901.22, 897_429_494.02], abs=0.005)
    assert (data.claims.case_reserve[data.claims.last_rows] > 0.005).sum() == 821


def test_schedule_p():
    settings = """
    [triangles]
    file = "*_pos.csv"
    segment_from = "file"
    cumulative = true
    later_cells = "exclude"
    [triangles.columns]
    segment = "GRCODE"
    development = "DevelopmentLag"
    paid = "CumPaidLoss_*"
    incurred = "IncurLoss_* - BulkLoss_*"
    premium = "EarnedPremNet_*"
    """
    read = Read(outside_data("cas-schedule-p-1988-1997"), settings, "1997-12-31")
    paid = np.array([each["paid"].cumulative for each in read.inputs.triangles.values()])
    counts = [found.any(axis=(1, 2)).sum() for found in (paid <= 0, paid == 0, paid < 0, np.diff(paid) < 0)]
    assert (read.blocks, paid.shape, counts) == ("", (779, 10, 10), [779 - 354, 411, 41, 369])
    assert (read.inputs.premiums.groupby("segment")["premium"].min() <= 0).sum() == 326
    assert read.segment("medmal_pos 669").triangles["incurred"].cumulative[0, 0] == 121_905 - 97_966


@pytest.mark.parametrize(
    ("name", "valuation", "latest", "ultimate"),
    [
        ("swiss", "1997-12-31", 367_274, 405_000.76),
        ("cas", "2014-12-31", 125_244.49, 143_257.86),
        ("sme", "2014-12-31", 600_422.91, 602_951.76),
    ],
)
def test_balona_and_richman(name, valuation, latest, ultimate):
    settings = f'[triangles]\nfile = "{name}_*.csv"\ncumulative = true\nlater_cells = "exclude"'
    data = Read(outside_data("balona-richman-triangles"), settings, valuation).segment()
    assert (data.triangles["paid"].latest.sum(), chain_ladder(data).ultimate.sum()) == pytest.approx(
        (latest, ultimate), abs=0.005
    )
    assert (data.exposures["premium"].values > 0).all()


@pytest.fixture(scope="module")
def workbook():
    return Workbook(PUBLISHED, (outside_data("eiopa") / PUBLISHED).read_bytes())


@pytest.mark.parametrize("check", checks("eiopa-workbook"))
def test_eiopas_workbook(check, workbook):
    wanted = check["settings"]
    if not wanted:
        assert_matches(len(curve_columns(workbook)), check)
        return
    curves = read_eiopa(workbook, wanted["code"], "")
    curve = curves.basic if wanted["variant"] == "no_va" else curves.with_va
    if "maturities" in wanted:
        assert_matches(curve.rates[np.array(wanted["maturities"]) - 1], check)
    elif "times" in wanted:
        assert_matches(Curve(curve.maturities, curve.rates).discount(wanted["times"]), check)
    else:
        adjustments = [10_000 * curve.credit_risk_adjustment, 10_000 * curve.volatility_adjustment]
        terms = [curve.coupon_frequency, curve.last_liquid_point, curve.convergence]
        assert_matches([*terms, curve.ultimate_forward_rate, curve.alpha, *adjustments], check)


@pytest.mark.parametrize(
    ("currency", "country", "code"),
    [
        ("EUR", None, "EUR"),
        ("EUR", "fr", "FR"),
        ("USD", "FR", "US"),
        ("GBP", None, "UK"),
        ("CHF", "LI", "LI"),
        ("", "GB", "UK"),
    ],
)
def test_the_column_of_a_currency(currency, country, code):
    assert curve_code(currency, country) == code


@pytest.mark.parametrize(("country", "currency", "joined"), [("HR", "HRK", 2023), ("BG", "BGN", 2026)])
def test_a_column_is_in_euros_only_once_its_country_has_joined(country, currency, joined):
    before, after = date(joined - 1, 12, 31), date(joined, 1, 31)
    assert [curve_code("EUR", country, day) for day in (before, after)] == ["EUR", country]
    assert curve_code(currency, country, before) == country


def test_bulgarian_euros_are_not_discounted_on_the_curve_of_the_lev(tmp_path):
    (tmp_path / "claims.csv").write_text(ONE)
    curve = f'[curve]\nfile = "{(outside_data("eiopa") / PUBLISHED).as_posix()}"\ncountry = "BG"\n'
    readings = Read(tmp_path, f'currency = "EUR"\n{CLAIMS}\n{curve}', "2025-12-31").inputs.readings
    assert [each.detected["curve"] for each in readings if each.dataset == "curve"] == ["EUR"]


def test_the_workbook_and_its_extract_agree(tmp_path):
    def curves(file, currency='currency = "EUR"\n'):
        return Read(
            tmp_path, f"{currency}{CLAIMS}[curve]\nfile = '{outside_data('eiopa') / file}'", "2025-12-31", claims=ONE
        )

    published, extract = (curves(file).inputs.curves["all"] for file in (PUBLISHED, "eur_spot_quarterly.csv"))
    assert published.basic.as_at == extract.basic.as_at == date(2025, 12, 31)
    np.testing.assert_allclose(
        [published.basic.rates, published.with_va.rates], [extract.basic.rates, extract.with_va.rates], atol=1e-12
    )
    assert "Y2" in curves(PUBLISHED, "").blocks


@pytest.mark.parametrize(("cell", "value"), [("B7", "Ultimate rate"), ("B20", 11), ("C30", "#N/A"), ("B161", 151)])
def test_a_changed_workbook_names_the_cell(cell, value, workbook, tmp_path):
    copy = openpyxl.Workbook()
    copy.create_sheet("Main_Menu")["A1"] = "31-12-2025"
    for tab in ("RFR_spot_no_VA", "RFR_spot_with_VA"):
        sheet = copy.create_sheet(tab)
        for row in workbook.grid(tab):
            sheet.append(row[:3])
    sheet[cell] = value
    copy.save(tmp_path / "copy.xlsx")
    with pytest.raises(InputError, match=f"RFR_spot_with_VA.*{cell}"):
        read_eiopa(Workbook("copy.xlsx", (tmp_path / "copy.xlsx").read_bytes()), "EUR", "EUR")
