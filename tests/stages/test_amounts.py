"""Named claims, events, adjustments and the margin, through the closing's own wiring."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

import closebook
from closebook.actuarial.errors import InputError
from closebook.records.explain import explain
from closebook.report.page import report_page
from closebook.schemas.settings.closing import parse_settings
from closebook.stages import methods
from closebook.tasks import data
from support.closings import Books

pytestmark = pytest.mark.slow

SETTINGS = """\
simulations = 400
[claims]
file = "claims.csv"
[calendar]
development_grain = "year"
[curve]
flat_rate = 0.03
[selection]
methods = ["chain_ladder"]
[large_claims]
quantile = 0.9
book = false
[solvency]
line = 4
ulae_ratio = 0.03
"""
BIG = {"segment": "Motor", "claim": "BIG", "reason": "Counsel"}
HAIL = {"segment": "Motor", "name": "Hail", "reason": "Survey"}
REFORM = {"segment": "Motor", "name": "Reform", "amount": 1000, "reason": "Decree"}
ENTERED = {"entered": [{"claim": "BIG", "ultimate": 20_000, "reason": "Counsel"}]}
IN_THE_MODEL = {"segments": {"Motor": {"methods": {"frequency_severity": ENTERED}}}}


def write_claims(folder, without=()):
    """Twelve claims a year, paid over four years. BIG settles in 2026 at 9,000; the hail of June 2025 is H0 to H2."""
    rng, rows = np.random.default_rng(1), []

    def add(segment, claim, day, cost, shares=(0.4, 0.3, 0.2, 0.1), event=""):
        for age, share in enumerate(shares):
            booked = day if age == 0 else day.replace(year=day.year + age)
            rows.append((segment, claim, day, booked, cost * share, cost * (1 - sum(shares[: age + 1])), event))

    for segment in ("Fire", "Motor"):
        for year in range(2019, 2027):
            for month in range(1, 13):
                shares = tuple(np.round(rng.dirichlet([16, 12, 8, 4])[:3], 2))
                cost = 100.0 * rng.integers(2, 10)
                add(segment, f"{segment}{year}-{month}", date(year, month, 10), cost, (*shares, 1 - sum(shares)))
    add("Motor", "BIG", date(2024, 3, 5), 9000.0, (0.1, 0.1, 0.8))
    for number in range(3):
        add("Motor", f"H{number}", date(2025, 6, 18 + number), 1000.0, event="HAIL")
    columns = ["segment", "claim_id", "accident_date", "transaction_date", "paid", "case_reserve", "event"]
    frame = pd.DataFrame(rows, columns=columns).round(2)
    frame[~frame["claim_id"].isin(without)].to_csv(folder / "claims.csv", index=False)
    (folder / "closing.toml").write_text(SETTINGS, encoding="utf-8")
    return folder / "closing.toml"


@pytest.fixture(scope="module")
def settings(tmp_path_factory):
    return write_claims(tmp_path_factory.mktemp("amounts"))


@pytest.fixture(scope="module")
def plain(settings):
    return closebook.draft(settings, "2025Q4")


@pytest.fixture(scope="module")
def named(plain):
    return plain.with_settings(
        {"named_claims": [BIG | {"ultimate": 20_000}], "events": [HAIL | {"code": "HAIL"}], "adjustments": [REFORM]}
    )


def motor(draft, table, **wanted):
    rows = draft.table(table)
    for column, value in {"segment": "Motor", **wanted}.items():
        rows = rows[rows[column] == value]
    return rows


def reserve_of(draft):
    return motor(draft, "booked")["reserve"].sum()


def steps_of(draft, column="amount"):
    return motor(draft, "reserve_bridge").set_index("step")[column].to_dict()


def test_setting_claims_apart_changes_no_total_of_paid_or_case_reserves(plain, named):
    columns = ["segment", "origin", "paid", "case_reserve"]
    pd.testing.assert_frame_equal(named.table("booked")[columns], plain.table("booked")[columns])
    keys = ["measure", "origin", "development"]
    cells = motor(named, "triangles").query("layer in ('total', 'named')").groupby(keys)["value"].sum()
    assert cells.to_numpy() == pytest.approx(motor(plain, "triangles", layer="total").groupby(keys)["value"].sum())


def test_the_methods_the_threshold_and_the_backtest_see_a_book_that_never_had_those_claims(named, tmp_path):
    other = closebook.draft(write_claims(tmp_path, without=["BIG", "H0", "H1", "H2"]), "2025Q4")
    for table in ("estimates", "thresholds", "backtest_scores"):
        assert len(other.table(table))
        pd.testing.assert_frame_equal(named.table(table), other.table(table))
    # BIG has paid 1,800 of its 20,000, and the hail stands at its case reserves of 1,800.
    assert reserve_of(named) == pytest.approx(reserve_of(other) + 18_200 + 1800 + 1000)
    assert steps_of(named)["named"] == pytest.approx(20_000)
    assert motor(named, "ranges")["cv"].item() == pytest.approx(motor(other, "ranges")["cv"].item())
    assert motor(named, "ranges")["mean"].item() == pytest.approx(reserve_of(named))


def test_the_controls_pass_and_the_report_shows_the_bridge(named):
    carried = named.with_settings({"margin": {"share": 0.05, "reason": "<b>Policy</b>"}})
    checks = carried.table("quality")
    assert not len(checks.query("status == 'failed' and severity == 'block'"))
    assert set(checks.query("check in ('R1', 'R2', 'R3', 'T5') and segment == 'Motor'")["status"]) == {"passed"}
    page = report_page(carried)
    assert "From the methods to the carried reserve" in page and "Counsel" in page and "<b>Policy" not in page
    trail = explain(carried, "Motor", "2024")
    assert trail.query("step == 'named'")["value"].tolist() == [18_200]


def test_an_event_is_found_by_its_code_or_by_its_first_and_last_day(plain):
    for key in ({"code": "HAIL"}, {"accidents": [date(2025, 6, 18), date(2025, 6, 20)]}):
        (row,) = motor(plain.with_settings({"events": [HAIL | key | {"ultimate": 5000}]}), "named_claims").itertuples()
        assert (row.origin, row.claims, row.paid, row.case_reserve, row.reserve) == ("2025", 3, 1200, 1800, 3800)


def test_a_claim_that_is_not_in_the_extract_adds_its_amount_to_its_origin(plain):
    entry = BIG | {"claim": "NEW", "ultimate": 7000, "accident_date": date(2023, 11, 2)}
    added = (
        motor(plain.with_settings({"named_claims": [entry]}), "booked")["reserve"] - motor(plain, "booked")["reserve"]
    )
    assert added.tolist() == pytest.approx([0, 0, 0, 0, 7000, 0, 0])


def test_a_named_claim_follows_the_paid_pattern_from_its_age_or_its_own_payments(plain, named):
    def yearly(draft, layer):
        flows = motor(draft, "cash_flows", layer=layer, origin="2024")
        return flows.groupby((flows["period"] - 1) // 4)["amount"].sum().to_numpy()

    assert yearly(named, "named") / 18_200 == pytest.approx(yearly(named, "total") / yearly(named, "total").sum())
    timed = plain.with_settings(
        {"named_claims": [BIG | {"ultimate": 9800, "payments": {2025: 9, 2026: 1, "2028Q2": 3}}]}
    )
    flows = motor(timed, "cash_flows", layer="named", origin="2024").set_index("period")["amount"]
    assert flows.to_dict() == pytest.approx({1: 500, 2: 500, 3: 500, 4: 500, 10: 6000})


@pytest.mark.parametrize("cv", [0.0, 0.5])
def test_a_claim_with_its_own_cv_adds_its_quantiles_to_those_of_the_rest(plain, cv):
    draft = plain.with_settings({"named_claims": [BIG | {"ultimate": 20_000, "cv": cv}]})
    parts = motor(draft, "range_parts", level=0.75).query("origin.isna() and period.isna()").set_index("layer")
    assert parts.loc["named", "cv"] == pytest.approx(cv)
    whole = motor(draft, "range_levels", level=0.75)["value_at_risk"].item()
    assert whole == pytest.approx(parts["value_at_risk"].sum(), rel=0.005)
    assert motor(draft, "ranges")["mean"].item() == pytest.approx(reserve_of(draft))


def test_an_adjustment_is_shared_as_the_reserve_is_and_discounted_with_it(plain):
    adjusted, growth = plain.with_settings({"adjustments": [REFORM]}), 1 + 1000 / reserve_of(plain)
    assert motor(adjusted, "booked")["reserve"].to_numpy() == pytest.approx(motor(plain, "booked")["reserve"] * growth)
    for table, column in (("ranges", "standard_deviation"), ("ifrs17", "present_value")):
        assert motor(adjusted, table)[column].item() == pytest.approx(motor(plain, table)[column].item() * growth)
    placed = plain.with_settings({"adjustments": [REFORM | {"origin": 2023, "amount": -50}]})
    assert motor(placed, "adjustments")[["origin", "amount"]].to_numpy().tolist() == [["2023", -50]]


def test_an_amount_entered_for_an_origin_includes_its_named_claims(named):
    entered = named.with_settings(
        {"adjustments": [], "selection": {"ultimates": {2024: {"reserve": 19_000, "reason": "x"}}}}
    )
    layers = motor(entered, "booked_layers", origin="2024").set_index("layer")["reserve"]
    assert layers.to_dict() == pytest.approx({"total": 800, "named": 18_200})
    with pytest.raises(InputError, match=r'18,200\.00 is held for claim "BIG" alone'):
        entered.with_settings({"selection": {"ultimates": {2024: {"reserve": 5000}}}}).table("booked")


def test_a_margin_changes_no_solvency_ii_or_ifrs_17_figure(plain):
    own = {"Motor": {"margin": {"amount": 500, "reason": "Policy"}}}
    carried = plain.with_settings({"margin": {"share": 0.05, "reason": "Policy"}, "segments": own})
    before, after = (each.table("summary").set_index("segment") for each in (plain, carried))
    assert after["margin"].to_dict() == pytest.approx({"Fire": 0.05 * before.loc["Fire", "reserve"], "Motor": 500})
    assert after["carried"].to_numpy() == pytest.approx(before["reserve"] + after["margin"])
    assert before["margin"].tolist() == [0, 0] and before["lic"].notna().all()
    pd.testing.assert_frame_equal(*(each.drop(columns=["margin", "carried"]) for each in (before, after)))
    for table in set(plain.tables) - {"summary", "reserve_bridge", "judgements", "quality"}:
        pd.testing.assert_frame_equal(carried.table(table), plain.table(table), obj=table)


def test_a_margin_by_level_carries_that_quantile_and_is_never_negative(plain):
    def carry(level):
        return plain.with_settings({"margin": {"level": level, "reason": "Policy"}})

    quantile = motor(plain, "range_levels", level=0.75)["value_at_risk"].item()
    assert steps_of(carry(0.75))["carried"] == pytest.approx(quantile)
    assert steps_of(carry(0.1))["margin"] == 0


def test_naming_a_claim_reads_no_file_and_runs_no_other_segment(plain, monkeypatch):
    plain.table("booked")
    ran, run_methods = [], methods.run_methods
    monkeypatch.setattr(data, "read_inputs", None)
    monkeypatch.setattr(methods, "run_methods", lambda *given: ran.append(given[1].total.name) or run_methods(*given))
    for ultimate in (3000, 4000):
        plain.with_settings({"named_claims": [BIG | {"claim": "H0", "ultimate": ultimate}]}).table("booked")
    assert ran == ["Motor"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"named_claims": [BIG | {"claim": "BUG"}]}, 'claim "BUG" is not in the extract'),
        ({"named_claims": [BIG | {"segment": "Fire"}]}, "among those of Motor"),
        ({"named_claims": [BIG | {"segment": "Moter"}]}, 'no segment "Moter". Did you mean "Motor"'),
        ({"named_claims": [BIG | {"segment": None}]}, "names no segment"),
        ({"named_claims": [BIG, BIG]}, "entered twice"),
        ({"named_claims": [BIG | {"payments": {2025: 1}}]}, "every period under payments is past"),
        ({"named_claims": [BIG | {"claim": "X", "ultimate": 1, "accident_date": "2026-01-02"}]}, "after the valuation"),
        ({"named_claims": [BIG | {"claim": "H1"}], "events": [HAIL | {"code": "HAIL"}]}, "reserved twice"),
        ({"events": [HAIL | {"code": "HALE", "ultimate": 1}]}, "Correct its code"),
        ({"adjustments": [REFORM | {"origin": 2031}]}, "2031"),
        (
            IN_THE_MODEL,
            r"entered at 20,000.00 under methods.frequency_severity, cannot be booked(.|\n)*\[\[named_claims\]\]",
        ),
    ],
)
def test_an_amount_that_cannot_be_booked_stops_the_closing(plain, changes, message):
    with pytest.raises(InputError, match=message):
        plain.with_settings(changes).table("booked")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"margin": {"amount": 1, "reason": "x"}}, "belongs to one segment"),
        ({"margin": {"share": 0.1, "level": 0.7, "reason": "x"}}, "one of amount, share and level"),
        ({"margin": {"share": 0.1}}, "margin.reason is required"),
        ({"events": [HAIL]}, "either code"),
        ({"adjustments": [REFORM | {"reason": " "}]}, "reason"),
    ],
)
def test_entries_are_checked_as_they_are_read(given, message):
    with pytest.raises(InputError, match=message):
        parse_settings({"claims": {"file": "claims.csv"}, **given})


def test_a_claim_that_has_closed_or_paid_more_than_its_entry_blocks_until_it_is_changed_or_waived(settings):
    later = closebook.draft(settings, "2026Q4")

    def status(changes):
        return motor(later.with_settings(changes), "quality", check="C33")["status"].item()

    stale = {"named_claims": [BIG | {"ultimate": 20_000}]}
    assert status(stale) == status({"named_claims": [BIG | {"ultimate": 8000}]}) == "failed"
    assert status({"events": [HAIL | {"code": "HAIL", "ultimate": 2000}]}) == "failed"
    assert status(IN_THE_MODEL) == "failed"
    assert status({"named_claims": [BIG | {"ultimate": 9000}]}) == "passed"
    assert steps_of(later.with_settings({"named_claims": [BIG]}))["named"] == 0
    waiver = {
        "check": "C33",
        "valuation": "2026-12-31",
        "max_amount": 11_000,
        "reason": "Appeal",
        "remedy": "x",
        "owner": "AB",
    }
    assert steps_of(later.with_settings(stale | {"quality": {"waivers": [waiver]}}))["named"] == pytest.approx(11_000)


def test_the_analysis_of_change_takes_a_new_amount_for_an_assumption(settings):
    def close(then, now):
        books = Books(SETTINGS.replace("simulations = 400", ""))
        books.close_files(settings.parent, "2024Q4", then)
        closing = books.close_files(settings.parent, "2025Q4", now)
        changes = motor(closing, "change_by_view", view="undiscounted").set_index("step")["amount"]
        return changes, steps_of(closing, "movement")

    def name(ultimate):
        return (
            f'named_claims = [{{ segment = "Motor", claim = "BIG", ultimate = {ultimate}, reason = "x" }}]\n'
            'adjustments = [{ segment = "Motor", name = "Reform", origin = 2024, amount = 300, reason = "x" }]\n'
        )

    (never, _), (kept, moved), (raised, _), (new, _) = (
        close(*pair) for pair in (("", ""), (name(20_000),) * 2, (name(20_000), name(25_000)), ("", name(20_000)))
    )
    assert (moved["named"], moved["adjustments"]) == pytest.approx((-900, 0))
    assert raised["experience"] == pytest.approx(kept["experience"])
    assert raised["assumptions"] - kept["assumptions"] == pytest.approx(5000)
    assert new["experience"] == pytest.approx(never["experience"])
    assert abs(kept["assumptions"]) < 200


def test_a_named_claim_is_whole_beside_two_layers_prior_origins_and_an_open_origin(settings):
    calendar = {"first_origin": 2021, "earlier_origins": "group", "development_grain": "quarter"}
    split = {"calendar": calendar, "large_claims": {"book": True, "method": "chain_ladder", "threshold": 100}}
    before = closebook.draft(settings, "2025Q3").with_settings(split)
    after = before.with_settings({"events": [HAIL | {"code": "HAIL", "ultimate": 5000}], "adjustments": [REFORM]})
    layers = motor(after, "booked_layers").groupby("layer")["reserve"].sum()
    assert set(layers.index) == {"total", "attritional", "large", "named", "adjustments"}
    assert (layers["named"], layers["adjustments"]) == pytest.approx((3800, 1000))
    assert motor(after, "cash_flows").groupby("layer")["amount"].sum().to_dict() == pytest.approx(layers.to_dict())
    assert motor(after, "summary")["paid"].item() == pytest.approx(motor(before, "summary")["paid"].item())
    with pytest.raises(InputError, match="lies before the first origin"):
        before.with_settings({"named_claims": [BIG | {"claim": "Motor2019-1"}]}).table("booked")


def draft_on_triangle(folder, measure, more):
    (folder / "t.csv").write_text("origin,0,1,2\n2023,100,150,165\n2024,110,165,\n2025,120,,\n", encoding="utf-8")
    text = f'[triangles]\nfile = "t.csv"\ncumulative = true\nmeasure = "{measure}"\n{more}'
    (folder / "closing.toml").write_text(text, encoding="utf-8")
    return closebook.draft(folder / "closing.toml", "2025Q4")


def test_a_named_claim_has_no_unearned_part_on_underwriting_origins(tmp_path):
    more = (
        '[calendar]\norigin_basis = "underwriting"\n[curve]\nflat_rate = 0\n[selection]\nmethods = ["chain_ladder"]\n'
    )
    before = draft_on_triangle(tmp_path, "paid", more)
    entry = {"claim": "New", "ultimate": 500, "accident_date": "2025-05-01", "reason": "x"}
    after = before.with_settings({"named_claims": [entry]})
    was, now = (each.table("solvency")["best_estimate"].item() for each in (before, after))
    assert was < before.table("summary")["reserve"].item() and now - was == pytest.approx(500)
    with pytest.raises(InputError, match="cannot be taken out of ready-made triangles"):
        before.with_settings({"events": [{"name": "Hail", "code": "H", "reason": "x"}]}).table("booked")


def test_a_study_on_incurred_alone_takes_a_margin_and_refuses_an_adjustment(tmp_path):
    study = draft_on_triangle(tmp_path, "incurred", '[margin]\nshare = 0.1\nreason = "Policy"\n')
    assert study.table("summary")["carried"].item() == pytest.approx(1.1 * (16.5 + 78))
    with pytest.raises(InputError, match="cannot be booked in a study on incurred alone"):
        study.with_settings({"adjustments": [REFORM | {"segment": None}]}).table("booked")
