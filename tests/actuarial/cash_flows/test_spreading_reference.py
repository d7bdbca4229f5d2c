"""Spreading and the constrained fits, against Pestel (2024), the IBNRS manual and figures computed apart."""

from functools import cache

import numpy as np
import pytest

from closebook.actuarial.cash_flows.constrained import DistributionFitter, PaymentFit, effort_rate
from closebook.actuarial.cash_flows.distributions import DISTRIBUTIONS
from closebook.actuarial.cash_flows.indicators import Indicators, Trial, choose
from closebook.actuarial.cash_flows.options import CashFlowOptions
from closebook.actuarial.cash_flows.pro_rata import cleaned
from closebook.actuarial.cash_flows.run_off import RunOff
from closebook.actuarial.curves.curve import Curve
from closebook.actuarial.triangles.calendar import Calendar
from closebook.actuarial.triangles.segment import SegmentData
from closebook.stages.cash_flows import project_cash_flows
from support.builders import booking_for, context_for
from support.figures import Stored
from support.reference import assert_matches, checks, table, triangle
from support.studies import manual_selection

QUARG_MACK = """
[methods.chain_ladder]
window = 5
average = "volume_ex_high_low"
[methods.incurred]
method = "chain_ladder"
triangle = "incurred"
window = 5
average = "volume_ex_high_low"
[selection]
methods = ["incurred"]
[cash_flows]
"""

YEARS = ["year_1", "year_2", "year_3"]


@cache
def quarg_mack(cash_flows=""):
    amounts = {name: triangle("pestel-quarg-mack", column=name, first_origin="2001") for name in ("paid", "incurred")}
    data = SegmentData(amounts)
    context = context_for(data, QUARG_MACK + cash_flows)
    outcome = project_cash_flows(context, booking_for(context, data), curve=Curve.flat(0.03))
    return outcome.value, Stored(outcome)


def by_year(quarterly):
    return np.add.reduceat(np.asarray(quarterly, dtype=float), np.arange(0, len(quarterly), 4))


def duration(flows):
    return Indicators.of(flows, flows, 1.0, "mid", None).duration


def is_fit(check):
    return "n_flows" in check["settings"]


@pytest.mark.parametrize("check", checks("pestel-quarg-mack", lambda check: not is_fit(check)))
def test_quarg_mack_without_a_fit(check):
    what, given = check["what"], check["settings"]
    booked, stored = quarg_mack()
    reserve = booked.ultimate - booked.paid
    spread = "predicted" if what.startswith("predicted") else "pro_rata"
    if "raw_pattern" in given:
        actual = cleaned(np.array(given["raw_pattern"]))
    elif what == "cleaned pattern":
        actual = stored["payment_patterns"]["cleaned"]
    elif what == "reserve by origin":
        actual = stored["cash_flows"].groupby("origin")["amount"].sum()
    elif what.startswith("total reserve"):
        actual = booked.flows.sum()
    elif "c = 1..6" in what:
        actual = by_year(stored["flow_profiles"][spread])
    elif "law" in given:
        run_off, parameters = RunOff.until(None, booked.data.calendar, reserve, 7), np.array(given["parameters"], float)
        flows = run_off.flows(DISTRIBUTIONS[given["law"]].survival(parameters, run_off.ages)).sum(axis=0)
        divergence, first_year = DistributionFitter(given["law"], run_off, booked.paid_pattern, 1).measure(parameters)
        assert first_year == pytest.approx(flows[0], rel=1e-12)
        actual = [*flows[:3], duration(flows), divergence]
    else:
        row = stored["spreads"].set_index("spread").loc[spread]
        actual = [row["duration"], row["discounted"], 100 * row["discount_gain"], row["prudence_margin"]]
    assert_matches(actual, check)


@pytest.mark.slow
@pytest.mark.parametrize("check", checks("pestel-quarg-mack", is_fit))
def test_quarg_mack_fits(check):
    what, given = check["what"], check["settings"]
    booked, stored = quarg_mack(f'spread = "constrained"\nn_flows = {given["n_flows"]}')
    assert booked.flows.sum(axis=1) == pytest.approx(booked.ultimate - booked.paid, rel=1e-12)
    spreads = stored["spreads"]
    if "law" in given:
        [(_, row)] = spreads.query("law == @given['law'] and target_effort == @given['target_effort']").iterrows()
    else:
        [(_, row)] = spreads.query("retained").iterrows()
    if what == "law and target effort chosen":
        assert [row["law"], row["target_effort"]] == check["value"]
        assert by_year(booked.flows.sum(axis=0))[:3] == pytest.approx(row[YEARS].tolist())
    elif what == "fit: parameters":
        assert_matches([float(each.split(" = ")[1]) for each in row["parameters"].split(", ")], check)
    else:
        columns = {"fit: divergence": "divergence", "fit: duration": "duration", "fit: flows 1 to 3": YEARS}
        assert_matches(row[columns.get(what, ["discounted", "prudence_margin"])], check)


@pytest.mark.parametrize("check", checks("pestel-weibull-spread"))
def test_the_weibull_flows_of_figures_5_3_to_5_9(check):
    given = check["settings"]
    flows = table("pestel-weibull-spread", "predicted_flows.csv")["value"].to_numpy(float)
    if "predicted" not in check["what"]:
        reserve = table("pestel-weibull-spread", "reserves.csv")["value"].to_numpy(float)
        run_off = RunOff.until(50, Calendar.spanning(2009 * 12, 2023 * 12 + 11), reserve, 15)
        parameters = np.array([given.get("k", 1.0), given.get("lambda", 1.0)])
        flows = run_off.flows(DISTRIBUTIONS["weibull"].survival(parameters, run_off.ages)).sum(axis=0)
    answers = {"total": flows.sum(), "flows": flows[:3], "duration": duration(flows)}
    assert_matches(answers[check["what"].split()[0]], check)


@pytest.mark.parametrize("check", checks("pestel-effort-tables"))
def test_the_effort_tables_of_chapters_4_and_5(check):
    what, given = check["what"], check["settings"]
    book = table("pestel-effort-tables", "results.csv").query("book == @given['book']")
    predicted = book.iloc[0]
    shown = [Indicators(row.reserve, row.duration, row.discounted, predicted.discounted) for row in book.itertuples()]
    if what.startswith("discount gain"):
        assert_matches([100 * each.discount_gain for each in shown], check)
        return
    if what.startswith("prudence margin"):
        assert_matches([each.prudence_margin for each in shown], check)
        return
    early, trials = [f"flow_{year + 1}" for year in range(given["n_flows"])], []
    for law, rows in book.query("n_flows == @given['n_flows']").groupby("method"):
        sums = rows[early].sum(axis=1).to_numpy()
        efforts = effort_rate(sums, sums[0], predicted[early].sum())
        if law == given.get("law"):
            assert_matches(efforts, check)
            return
        # The printed flows are rounded, so a target counts as reached within two points.
        efforts = np.where(np.abs(efforts - rows["target_effort"]) <= 0.02, rows["target_effort"], efforts)
        for row, effort in zip(rows.itertuples(), efforts, strict=True):
            trials.append(Trial(PaymentFit(law, row.target_effort, effort, np.empty(0), np.nan), row.duration, 0.0))
    # The table rounds the predicted duration; chapter 5 prints the flows from which it follows.
    exact = duration(table("pestel-weibull-spread", "predicted_flows.csv")["value"].to_numpy(float))
    chosen = choose(trials, exact if given["book"] == "ch5" else predicted.duration, CashFlowOptions())
    assert [chosen.fit.law, chosen.fit.target] == check["value"]


@pytest.mark.parametrize("check", checks("ibnrs-worked-example", lambda check: "spread" in check["settings"]))
def test_the_selected_flows_of_the_ibnrs_example(check):
    data = SegmentData(
        {name: triangle("ibnrs-worked-example", f"{name}.csv") for name in ("paid", "incurred", "premium")}
    )
    context = context_for(data, f'{manual_selection()}[cash_flows]\nspread = "{check["settings"]["spread"]}"')
    yearly = by_year(project_cash_flows(context, booking_for(context, data)).value.flows.sum(axis=0))
    assert_matches(np.pad(yearly, (0, 6 - len(yearly))), check)
