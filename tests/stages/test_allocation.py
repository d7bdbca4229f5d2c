"""The allocation, on a book small enough to work by hand.

The chain ladder's factor is 2. The origin 2025 has paid 100, holds 60 of case reserves, and has an IBNR of 40.
"""

import io
import re
import tomllib
from datetime import date

import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from closebook.actuarial.errors import InputError
from closebook.intake.files.sources import locate
from closebook.intake.read import read_inputs
from closebook.schemas.settings.closing import parse_settings
from support.figures import note_codes, rows_of
from support.units import UnitBooks, find_failures, in_cents

pytestmark = pytest.mark.slow

CLAIMS = """\
claim_id,accident_date,transaction_date,paid,case_reserve,Branch,product
A,2024-03-01,2024-06-01,60,50,North,Car
A,2024-03-01,2025-06-01,60,0,North,Car
B,2024-04-01,2024-07-01,40,40,South,Van
B,2024-04-01,2025-07-01,40,0,South,Van
C,2025-03-01,2025-06-01,70,50,North,Car
D,2025-04-01,2025-07-01,30,10,South,Car
"""
PREMIUMS = "period,branch,premium\n2024,North,150\n2024,South,150\n2025,north,100\n2025,South,300\n"
BASE = """
claims.file = "claims.csv"
calendar.development_grain = "year"
large_claims.enabled = false
allocation.by = ["branch"]
"""
WITH_PREMIUMS = 'premiums.file = "premiums.csv"\n'


def close(folder, text="", claims=CLAIMS, premiums=PREMIUMS):
    (folder / "claims.csv").write_text(claims, encoding="utf-8")
    (folder / "premiums.csv").write_text(premiums, encoding="utf-8")
    return UnitBooks(BASE).close_files(folder, "2025-12-31", text)


def by_unit(closing, column, origin="2025"):
    return rows_of(closing, "allocated", origin=origin).set_index("unit")[column].to_dict()


@pytest.mark.parametrize(
    ("text", "north"),
    [
        ("", 40 * 120 / 160),
        ('allocation = { by = "branch", driver = "case_reserve" }', 33.33),
        (WITH_PREMIUMS + 'allocation = { by = "branch", driver = "premium" }', 40 * 100 / 400),
        (WITH_PREMIUMS, 40 * (0.2 * 100 / 400 + 0.8 * 120 / 160)),
    ],
    ids=["incurred", "case_reserve", "premium", "blend"],
)
def test_case_reserves_stay_with_their_unit_and_the_ibnr_follows_the_driver(tmp_path, text, north):
    closing = close(tmp_path, text)
    assert by_unit(closing, "case_reserve") == {"North": 50, "South": 10}
    assert by_unit(closing, "ibnr") == pytest.approx({"North": north, "South": 40 - north}, abs=1e-9)
    assert rows_of(closing, "notes", stage="allocation").empty


def test_the_premiums_of_the_units_add_up_to_the_segments(tmp_path):
    assert close(tmp_path, WITH_PREMIUMS).tables["exposures"]["value"].tolist() == [300, 400]


def test_a_unit_joins_its_columns_and_a_claim_belongs_to_the_last_that_it_states(tmp_path):
    moved = CLAIMS + "C,2025-03-01,2025-08-01,0,50,East,\nE,2025-05-01,2025-08-01,0,5,,Van\n"
    closing = close(tmp_path, 'allocation.by = ["branch", "product"]', moved)
    assert by_unit(closing, "case_reserve") == {"(blank) / Van": 5, "East / Car": 50, "South / Car": 10}
    assert "unit_blank" in note_codes(closing)


def test_named_claims_go_to_their_own_unit_and_draw_no_ibnr(tmp_path):
    text = """named_claims = [
        { claim = "E", ultimate = 1000, reason = "Fire" },
        { claim = "F", ultimate = 500, accident_date = 2025-12-01, unit = "North", reason = "Notified" },
    ]
    margin = { share = 0.1, reason = "Policy" }"""
    closing = close(tmp_path, text, CLAIMS + "E,2025-05-01,2025-08-01,100,700,South,Van\n")
    assert by_unit(closing, "ibnr") == {"North": 30 + 500, "South": 10 + 200}
    assert by_unit(closing, "margin") == {"North": 58, "South": 92}
    assert "named_without_unit" in note_codes(
        close(tmp_path, text.replace('"E"', '"D"').replace('unit = "North", ', ""))
    )


def test_a_recovery_goes_to_the_unit_of_its_claim_and_a_quota_share_takes_of_what_is_left(tmp_path):
    text = """named_claims = [{ claim = "E", ultimate = 1000, reason = "Fire" }]
    treaties = [
        { name = "XL", kind = "excess_of_loss", retention = 500, limit = 5000 },
        { name = "QS", kind = "quota_share", cession = 0.1 },
    ]
    journal = {}"""
    closing = close(tmp_path, text, CLAIMS + "E,2025-05-01,2025-08-01,100,700,South,Van\n")
    assert by_unit(closing, "ceded_case_reserve") == {"North": 5, "South": 300 + 41}
    assert by_unit(closing, "ceded_ibnr") == {"North": 3, "South": 200 + 1}
    assert rows_of(closing, "journal", role="ceded_ibnr")["debit"].tolist() == [3, 201]


def test_an_origin_without_a_driver_falls_back_with_a_note(tmp_path):
    text = """allocation = { by = "branch", driver = "case_reserve" }
    adjustments = [{ name = "Reform", origin = 2024, amount = 12, reason = "Decree" }]"""
    closing = close(tmp_path, text)
    assert by_unit(closing, "reserve", "2024") == {"North": 10, "South": 2}
    assert "driver_fell_back" in note_codes(closing)


def test_claims_before_the_first_origin_keep_their_unit_in_prior(tmp_path):
    text = 'calendar = { development_grain = "year", first_origin = 2024, earlier_origins = "group" }'
    closing = close(tmp_path, text, CLAIMS + "Z,2020-01-01,2021-01-01,5,7,West,Car\n")
    assert by_unit(closing, "reserve", "Prior") == {"West": 7}


def test_without_case_reserves_the_reserve_follows_the_paid_and_is_posted_as_ibnr(tmp_path):
    closing = close(tmp_path, 'claims = { file = "claims.csv", columns.case_reserve = "" }\n[journal]')
    assert by_unit(closing, "reserve") == {"North": 70, "South": 30}
    assert rows_of(closing, "journal", role="ibnr")["credit"].tolist() == [70, 30]


def test_the_columns_may_stand_in_the_details_or_in_loss_runs(tmp_path):
    rows = pd.read_csv(io.StringIO(CLAIMS))
    rows[["claim_id", "accident_date", "Branch"]].drop_duplicates().to_csv(tmp_path / "details.csv", index=False)
    text = 'claims = { file = "claims.csv", details.file = "details.csv" }'
    assert by_unit(close(tmp_path, text, rows.drop(columns="Branch").to_csv(index=False)), "ibnr")["North"] == 30
    runs = rows.assign(evaluation_date=rows.pop("transaction_date").str[:4] + "-12-31")
    runs["paid"] = runs.groupby("claim_id")["paid"].cumsum()
    text = 'claims = { file = "claims.csv", loss_runs = true }'
    assert by_unit(close(tmp_path, text, runs.to_csv(index=False)), "ibnr")["North"] == 30


@pytest.mark.parametrize(
    ("text", "premiums", "message"),
    [
        ('allocation = { by = "branch", driver = "blend" }', PREMIUMS, "needs premiums by branch"),
        (WITH_PREMIUMS, PREMIUMS.replace("orth", "").replace("outh", ""), "Write branch alike in both files"),
    ],
)
def test_a_driver_that_the_data_cannot_give_is_refused(tmp_path, text, premiums, message):
    with pytest.raises(InputError, match=message):
        close(tmp_path, text, premiums=premiums)


@pytest.mark.parametrize(
    ("text", "premiums", "message"),
    [
        (BASE.replace('"branch"', '"brnch"'), PREMIUMS, 'there is no column "brnch".*Branch'),
        (BASE + WITH_PREMIUMS, PREMIUMS + "2025,South,300\n", "rows 4, 6 each cover 2025-01"),
    ],
)
def test_a_missing_column_and_a_premium_given_twice_block(tmp_path, text, premiums, message):
    for name, content in {"claims.csv": CLAIMS, "premiums.csv": premiums}.items():
        (tmp_path / name).write_text(content, encoding="utf-8")
    given, day = parse_settings(tomllib.loads(text)), date(2025, 12, 31)
    (problem,) = read_inputs(given, locate(given, tmp_path, day), day).problems
    assert problem.blocks
    assert re.search(message, problem.message)


def test_ready_made_triangles_follow_the_premium_or_are_refused(tmp_path):
    (tmp_path / "paid.csv").write_text("origin,development,paid\n2024,12,100\n2024,24,200\n2025,12,100\n")
    (tmp_path / "premiums.csv").write_text(PREMIUMS.replace("north", "North"))
    books = UnitBooks('triangles = { file = "paid.csv", cumulative = true }\nallocation.by = ["branch"]')
    assert by_unit(books.close_files(tmp_path, "2025-12-31", WITH_PREMIUMS), "reserve") == {"North": 25, "South": 75}
    with pytest.raises(InputError, match="ready-made triangles do not say"):
        books.close_files(tmp_path, "2025-12-31")


@pytest.mark.parametrize("section", [{"allocation": {"by": []}}, {"journal": {"accounts": {"ibrn": "1"}}}])
def test_settings_that_mean_nothing_are_refused(section):
    with pytest.raises(InputError, match=next(iter(section))):
        parse_settings({"claims": {"file": "x.csv"}, **section})


@settings(max_examples=8, phases=[Phase.generate])
@given(
    st.lists(
        st.tuples(
            st.sampled_from([2024, 2025]), st.integers(-2000, 9000), st.integers(0, 9000), st.sampled_from("NSEW")
        ),
        max_size=6,
    ),
    st.sampled_from(["incurred", "case_reserve", "premium", "blend"]),
    st.floats(0.3, 3000),
)
def test_on_any_claims_the_cents_add_up_to_the_segment(tmp_path_factory, more, driver, rate):
    lines = [
        f"X{n},{year}-02-01,2025-09-01,{paid / 100},{case / 100},{unit},Car\n"
        for n, (year, paid, case, unit) in enumerate(more)
    ]
    text = f"""{WITH_PREMIUMS}allocation = {{ by = "branch", driver = "{driver}" }}
    currency = "EUR"
    exchange_rates.USD = {rate}
    segments.all.currency = "USD"
    segments.all.curve.flat_rate = 0.03
    margin = {{ share = 0.07, reason = "Policy" }}
    solvency = {{ ulae_ratio = 0.04, reinsurance = "quota_share", cession = 0.3 }}
    journal = {{}}"""
    closing = close(tmp_path_factory.mktemp("any"), text, CLAIMS + "".join(lines))
    rows, (summary,) = closing.tables["allocated"], closing.tables["summary"].to_dict("records")
    for column in ("case_reserve", "reserve", "margin", "best_estimate", "risk_adjustment", "lic"):
        assert abs(in_cents(rows[column]).sum() - 100 * summary[column]) <= 0.500001
    assert in_cents(rows["reserve"]).equals(in_cents(rows["case_reserve"]) + in_cents(rows["ibnr"]))


def test_the_controls_see_one_cent_out_of_place(tmp_path):
    closing = close(tmp_path, "[journal]")
    for table, column, checks in (("allocated", "ibnr", ["R14", "R15"]), ("journal", "debit", ["R15"])):
        rows = closing.tables[table].copy()
        rows.loc[rows.index[-1], column] += 0.01
        names = ("allocated", "journal", "booked", "summary", "ifrs17", "ceded")
        tables = {name: closing.tables[name] for name in names}
        assert find_failures(closing, tables | {table: rows}) == checks
