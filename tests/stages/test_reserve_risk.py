"""The reserve risk stage, from booked flows or files to its tables."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from closebook.actuarial.errors import InputError
from closebook.actuarial.range.parametric import Normal
from closebook.actuarial.triangles.calendar import Calendar
from closebook.actuarial.triangles.segment import SegmentData
from closebook.actuarial.triangles.triangle import Triangle
from closebook.intake.files.sources import locate
from closebook.intake.read import read_inputs
from closebook.records.workspace import Workspace
from closebook.schemas.inputs import Inputs
from closebook.schemas.manifest import Closing
from closebook.stages.triangles import build_triangles
from closebook.tasks.reserving import find_range
from closebook.tasks.valuations import describe_claims, measure_risk
from support.builders import booked_of, context_of
from support.closings import supply_flows, value
from support.figures import Stored, figure, note_codes, rows_of
from support.in_memory import InMemory, list_choices
from support.reference import table, triangle

PAID = triangle("merz-wuthrich-2008", first_origin="2017")
DATA = SegmentData({"paid": PAID})
METHOD_2 = 0.05397532961
MOTOR = {"line": 4, "ulae_ratio": 0.0}
ATTESTED = dict.fromkeys(("representative", "net_of_reinsurance", "includes_expenses", "first_origin_settled"), True)
SERIES = {str(row.financial_year + 6): [row.x, row.y] for row in table("zeller-usp-method1", "runoff.csv").itertuples()}


def measured(data=DATA, solvency=MOTOR, inputs=None, year_ends=(), booked_distribution=None, **options):
    given = {"solvency": solvency, "reserve_risk": options}
    context = context_of(given, data.calendar.valuation_date, year_ends=year_ends)
    supplied = supply_flows([booked_of(data)], inputs) | {find_range: booked_distribution}
    outcomes = InMemory(context, [], supplied).outcomes(measure_risk, describe_claims)
    closing = Closing(None, Stored(*outcomes).check_keys(rows for each in outcomes for rows in each.rows))
    assert outcomes[0].value is None or outcomes[0].value == figure(closing, "reserve_risk", "usp")
    return closing


def reason(closing, stage):
    return figure(closing, "not_run", "reason", stage=stage)


@pytest.mark.parametrize(
    ("mean", "deviation", "warned"),
    [(2.2e6, 70_000, True), (2.2e6, 90_000, False), (4e6, 90_000, False), (1e6, 70_000, False), (0, 70_000, False)],
)
def test_a_range_narrower_than_the_one_year_error_is_flagged(mean, deviation, warned):
    """The one-year error is 81,081 on a reserve of 2,237,826."""
    assert ("below_one_year" in note_codes(measured(booked_distribution=Normal(mean, deviation)))) == warned


def test_by_default_method_2_is_indicative_and_the_rest_says_why_it_did_not_run():
    closing = measured()
    (row,) = closing.tables["reserve_risk"].to_dict("records")
    assert (row["one_year_error"], row["run_off_error"]) == pytest.approx((81080.5468, 108401.3875))
    assert (row["usp"], row["booked_reserve"]) == pytest.approx((METHOD_2, row["reserve"]))
    assert (row["as_at"], row["usp_method"], row["indicative"]) == ("2025-12-31", "method_2", True)
    assert figure(closing, "risk_run_off", "remaining_error", year=1) == pytest.approx(row["run_off_error"])
    assert set(closing.tables["not_run"]["stage"]) == {"one_year_eclrm", "usp_method_1", "claim_diagnostics"}
    assert "[history]" in reason(closing, "usp_method_1")


def test_attestations_end_the_label():
    closing = measured(**ATTESTED, reason="See the data report")
    assert not figure(closing, "reserve_risk", "indicative")
    assert rows_of(closing, "usp_requirements", method="method_2")["met"].all()
    used = measured(solvency={**MOTOR, "usp": "estimated"})
    assert figure(used, "notes", "severity", code="usp_indicative") == "warning"
    written = SegmentData({"paid": Triangle(replace(PAID.calendar, basis="underwriting"), PAID.cumulative)})
    assert figure(measured(written, **ATTESTED), "reserve_risk", "indicative")


@pytest.mark.slow
def test_the_higher_method_is_retained_unless_one_is_chosen_with_a_reason():
    higher = measured(series=SERIES, law=["gamma", "pareto"])
    usps = higher.tables["usps"].set_index("method")
    assert usps["usp"][["method_1", "method_1_gamma"]].tolist() == pytest.approx([0.132106, 0.133645], abs=1e-5)
    assert usps.index[usps["selected"]].tolist() == ["method_1"]
    assert usps["status"]["method_1_pareto"] == "not_applicable"
    assert len(rows_of(higher, "usp_profiles", law="lognormal")) == 21
    chosen = measured(series=SERIES, select="method_2", reason="Stable payments")
    assert figure(chosen, "reserve_risk", "usp") == pytest.approx(METHOD_2)


def test_a_chosen_method_that_cannot_run_is_not_replaced():
    closing = measured(select="method_1", reason="Stable provisions")
    assert np.isnan(figure(closing, "reserve_risk", "usp"))
    assert reason(closing, "usp").startswith("Method 1 needs 5 consecutive financial years")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"select": "method_1"}, "needs a reason"),
        ({"series": {"2020": [1, 2], "2022": [1, 2]}}, "no year 2021"),
        ({"series": {"2020": [0, 2]}}, "greater than 0"),
        ({"series": SERIES, "inputs": Inputs(segments=("all", "other"))}, "history of one segment"),
    ],
)
def test_wrong_settings(options, message):
    with pytest.raises(InputError, match=message):
        measured(**options)


def test_a_series_is_cut_at_the_valuation_and_flagged_when_old():
    closing = measured(series={"2025": [1, 2], "2026": [1, 2]})
    assert closing.tables["usp_series"]["financial_year"].tolist() == [2025]
    assert "series_after_valuation" in note_codes(closing)
    assert "series_out_of_date" in note_codes(measured(series={"2023": [1, 2]}))


@pytest.mark.parametrize(
    ("data", "solvency", "message"),
    [(DATA, {}, "Set line"), (DATA.cut(5), MOTOR, "needs 5 consecutive origin years")],
)
def test_the_error_is_given_where_there_is_no_parameter(data, solvency, message):
    closing = measured(data, solvency)
    assert figure(closing, "reserve_risk", "one_year_error") > 0
    assert message in reason(closing, "usp")


def test_a_health_line_has_a_parameter():
    closing = measured(DATA, {"line": 2})
    assert figure(closing, "reserve_risk", "standard_sigma") == 0.14
    assert figure(closing, "reserve_risk", "usp") > 0


def test_an_interim_closing_goes_back_to_the_year_end():
    calendar = Calendar.spanning(2017 * 12, 2026 * 12 + 5, "year", "quarter")
    yearly = np.pad(np.nan_to_num(PAID.incremental, nan=1e6), (0, 1), constant_values=1e6)
    quarterly = Triangle.from_increments(calendar, np.repeat(yearly / 4, 4, axis=1)[:, : calendar.developments])
    closing = measured(SegmentData({"paid": quarterly}))
    assert figure(closing, "reserve_risk", "usp") == pytest.approx(METHOD_2)
    assert np.isnan(figure(closing, "reserve_risk", "booked_reserve"))
    assert "2025-12-31" in figure(closing, "notes", "message", code="regrained")
    anniversaries = SegmentData({"paid": quarterly}).regrain_developments("year")
    assert "no values at the end" in reason(measured(anniversaries), "reserve_risk")


def test_separate_recoveries_are_netted_and_other_cover_is_flagged():
    recovered = Triangle(PAID.calendar, np.tile(np.arange(1, 10) * 5e4, (9, 1)))
    data = SegmentData({"paid": PAID + recovered, "recoveries": recovered})
    closing = measured(data, {**MOTOR, "recoveries": "separate"})
    assert figure(closing, "reserve_risk", "usp") == pytest.approx(METHOD_2)
    ceded = {**MOTOR, "reinsurance": "quota_share"}
    assert "usp_gross" not in note_codes(measured(solvency={**ceded, "cession": 0.3}))
    assert "usp_gross" in note_codes(measured(solvency={**ceded, "cession": {"2025": 0.3}}))


def test_case_reserves_bring_the_eclrm_and_the_check_on_the_first_origin():
    case = Triangle(PAID.calendar, 4.2e6 - PAID.cumulative)
    data = SegmentData({"paid": PAID, "case_reserve": case})
    closing = measured(data, basis="incurred")
    assert figure(closing, "one_year_errors", "reserve", method="eclrm", origin=None) == pytest.approx(
        case.latest.sum()
    )
    assert not figure(closing, "usps", "regulatory", method="eclrm")
    assert "first_origin_unsettled" in note_codes(closing)
    assert "first_origin_unsettled" not in note_codes(measured(data, immaterial=0.2))


@pytest.mark.slow
def test_the_bootstraps_and_the_glm_run_when_asked_and_are_never_selected():
    options = {"glm": True, "bootstrap": {"model": ["mack", "odp"]}}
    closing = measured(**options)
    totals = rows_of(closing, "one_year_errors", origin=None).set_index("method")["one_year_error"]
    assert totals["bootstrap_mack"] == pytest.approx(totals["merz_wuthrich"], rel=0.03)
    assert totals["bootstrap_odp"] == pytest.approx(totals["glm"], rel=0.1)
    capital = figure(closing, "one_year_losses", "value_at_risk", method="bootstrap_mack", origin=None, level=0.995)
    assert capital == pytest.approx(211_000, rel=0.06)
    assert figure(closing, "usps", "method", selected=True) == "method_2"
    assert closing.tables["one_year_curves"].equals(measured(**options).tables["one_year_curves"])


def prudent(periods):
    """As booked then: the chain ladder's reserves and a margin, which today's method would not give again."""
    booked = booked_of(DATA.cut(periods))
    flows = booked.flows * (1 + 0.05 * periods)
    return replace(booked, ultimate=booked.paid + flows.sum(axis=1), by_layer={"total": flows})


def expected_series(load):
    books = [prudent(periods) for periods in range(6, -1, -1)]
    opening = [load * each.flows.sum() for each in books[:-1]]
    outcome = [now.paid[:-1].sum() - then.paid.sum() + load * now.flows[:-1].sum() for then, now in pairwise(books)]
    return np.column_stack([opening, outcome])


def imported(periods, *columns):
    frames = [
        pd.DataFrame(
            {
                "segment": "all",
                "valuation": each.data.calendar.valuation,
                "origin": each.origins,
                "ultimate": each.ultimate,
                "best_estimate": 1.1 * each.flows.sum(axis=1),
            }
        )
        for each in map(prudent, periods)
    ]
    return Inputs(past_estimates=pd.concat(frames)[["segment", "valuation", "origin", *columns]])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("columns", "basis", "load"), [(["ultimate", "best_estimate"], "best_estimate", 1.1), (["ultimate"], "reserve", 1)]
)
def test_method_1_reads_stored_closings_then_the_import_on_one_basis(columns, basis, load):
    loaded = {**MOTOR, "ulae_ratio": 0.1}
    stored = [value({"solvency": loaded}, prudent(periods)) for periods in (3, 2, 1)]
    closing = measured(solvency=loaded, inputs=imported((6, 5, 4), *columns), year_ends=stored)
    series = closing.tables["usp_series"]
    assert (series["financial_year"].tolist(), set(series["basis"])) == (list(range(2020, 2026)), {basis})
    assert series[["opening", "outcome"]].to_numpy() == pytest.approx(expected_series(load))
    assert figure(closing, "usps", "credibility", method="method_1") == 0.43


CLAIMS = """\
claim_id,accident_date,report_date,transaction_date,closing_date,paid
old,2022-05-01,2023-12-01,2024-01-10,2024-01-10,5
a,2024-01-31,2024-02-01,2024-03-05,2024-06-30,10
a,2024-01-31,2024-02-01,2024-06-30,2024-06-30,10
b,2024-05-10,2024-05-11,2024-07-05,2025-01-15,20
c,2025-03-10,2025-08-11,2025-09-05,,900
d,2025-04-10,2025-10-11,2025-11-05,,900
"""


@pytest.mark.slow
def test_delays_and_associations_of_the_claims_in_the_triangles(tmp_path):
    (tmp_path / "claims.csv").write_text(CLAIMS)
    calendar = {"first_origin": "2024", "earlier_origins": "exclude"}
    context = context_of({"claims": {"file": "claims.csv"}, "calendar": calendar})
    inputs = read_inputs(context.settings, locate(context.settings, tmp_path, context.valuation), context.valuation)
    closing = measured(build_triangles(context, inputs, "all").value, inputs=inputs)
    delays = closing.tables["claim_delays"].set_index("delay")[["claims", "mean", "longest"]].T.to_dict("list")
    assert delays == {
        "accident_to_report": [4, 3, 6],
        "report_to_closing": [2, 6, 8],
        "accident_to_closing": [2, 6.5, 8],
    }
    assert figure(closing, "claim_associations", "cramers_v", trait="size", other="status") == 1
    assert np.isnan(figure(closing, "claim_associations", "cramers_v", trait="size", other="accident_to_closing"))


@pytest.mark.slow
def test_a_closing_shows_the_capital_with_standard_values_and_with_its_parameters(demo_workspace):
    closing = Workspace(demo_workspace).open("2025-12-31/v1")
    risks, capital = closing.tables["reserve_risk"], closing.tables["capital"].set_index("sigmas")
    assert capital["booked"].to_dict() == {"standard": True, "usp": False}
    for sigmas, column in (("standard", "standard_sigma"), ("usp", "usp")):
        shown = rows_of(closing, "premium_reserve_risk", sigmas=sigmas).set_index("risk_segment")["reserve_sigma"]
        assert shown.to_dict() == pytest.approx(risks.set_index("risk_segment")[column].to_dict())
    assert capital["scr"]["usp"] != pytest.approx(capital["scr"]["standard"])


def test_the_method_chosen_and_the_attestations_are_judgements():
    given = {"reserve_risk": {**ATTESTED, "select": "method_2", "reason": "See the data report"}}
    choices, reasons = zip(*list_choices(context_of(given)), strict=True)
    assert choices[0] == "select = method_2" and choices[1].startswith("attested: representative")
    assert set(reasons) == {"See the data report"}
