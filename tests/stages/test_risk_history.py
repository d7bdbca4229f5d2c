"""The one-year risk at past year ends, and the year that followed each."""

import numpy as np
import pytest

from closebook.actuarial.reserve_risk.history import look_by_eclrm, look_by_ladder, trace_year_ends
from closebook.actuarial.triangles.calendar import Calendar
from closebook.actuarial.triangles.segment import SegmentData
from closebook.actuarial.triangles.triangle import Triangle
from closebook.schemas.inputs import Inputs
from closebook.stages.reserve_risk.history import trace_risk
from closebook.stages.reserve_risk.one_year import measure_risk
from closebook.tasks.valuations import build_provision
from support.builders import booked_of, context_of, steady_segment
from support.closings import supply_flows
from support.figures import Stored
from support.in_memory import InMemory

DATA = steady_segment(Calendar.spanning(2018 * 12, 2025 * 12 + 11))
SERIES = {"2020": [50, 52], "2021": [55, 53], "2022": [61, 63], "2023": [58, 55], "2024": [70, 74], "2025": [76, 73]}


def run_stage(stage, data, *others):
    context = context_of({"solvency": {"line": 4}, "reserve_risk": {"series": SERIES}}, data.calendar.valuation_date)
    provision = InMemory(context, [], supply_flows([booked_of(data)], None)).value(build_provision, data.name)
    return Stored(stage(context, Inputs(), provision, *others))


def project_ultimates(paid):
    """The volume-weighted chain ladder on a square triangle, and the payments that it expects in the next year."""
    size = len(paid)
    factors = [paid[: size - j - 1, j + 1].sum() / paid[: size - j - 1, j].sum() for j in range(size - 1)] + [1.0]
    latest = [paid[i, size - 1 - i] for i in range(size)]
    ultimates = np.array([latest[i] * np.prod(factors[size - 1 - i :]) for i in range(size)])
    return ultimates, sum(latest[i] * (factors[size - 1 - i] - 1) for i in range(size))


@pytest.mark.slow
def test_each_year_end_has_the_parameters_of_a_closing_made_then():
    history = run_stage(trace_risk, DATA)["risk_history"].set_index(["financial_year", "method"])
    assert history.xs("merz_wuthrich", level="method").index.tolist() == [2022, 2023, 2024, 2025]
    for back in (0, 1):
        usps = run_stage(measure_risk, DATA.cut(back), None)["usps"].set_index("method")["usp"]
        for traced, measured in {"merz_wuthrich": "method_2", "eclrm": "eclrm", "method_1": "method_1"}.items():
            assert history.loc[(2025 - back, traced), "usp"] == pytest.approx(usps[measured])


def test_the_development_result_is_the_fall_in_the_ultimate_of_the_same_origins():
    *_, before, today = trace_year_ends(DATA, lambda years: look_by_ladder(years, "mack"))
    paid = DATA.triangles["paid"]
    (old, expected), (new, _) = project_ultimates(paid.cut(1).cumulative), project_ultimates(paid.cumulative)
    assert before.development_result == pytest.approx(old.sum() - new[:-1].sum())
    assert before.expected == pytest.approx(expected)
    assert before.actual == pytest.approx(sum(paid.incremental[i, 7 - i] for i in range(7)))
    assert (today.actual, today.development_result) == (None, None)


@pytest.mark.parametrize("basis", ["paid", "incurred"])
def test_a_book_that_follows_its_pattern_pays_what_was_expected(basis):
    shares = np.array([0.4, 0.7, 0.9, 1, 1, 1, 1, 1])
    whole = np.where(DATA.calendar.observed, np.arange(100.0, 180.0, 10)[:, None], np.nan)
    triangles = {"paid": whole * shares, "incurred": whole, "case_reserve": whole * (1 - shares)}
    data = SegmentData({name: Triangle(DATA.calendar, values) for name, values in triangles.items()})
    *past, _ = trace_year_ends(data, lambda years: look_by_eclrm(years, basis))
    assert len(past) == 3
    assert [each.expected for each in past] == pytest.approx([each.actual for each in past])
    assert [each.development_result for each in past] == pytest.approx([0, 0, 0], abs=1e-9)
