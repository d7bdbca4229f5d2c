"""The assumption search against the tables of Pestel (2024) and figures computed apart on public triangles."""

import json
from functools import cache

import numpy as np
import pytest

from closebook.actuarial.development.pattern import develop
from closebook.actuarial.registry import run_method
from closebook.actuarial.search.candidates import CASE, Candidate, baselines
from closebook.actuarial.search.evidence import CandidateScores, Windows, flow_score, outstanding_share, prudence_of
from closebook.actuarial.search.lenses import ultimate_lens
from closebook.actuarial.search.options import SearchRules
from closebook.actuarial.search.proposal import as_selected, search
from closebook.actuarial.search.replay import CandidateReplay
from closebook.actuarial.triangles.calendar import Calendar
from closebook.actuarial.triangles.segment import SegmentData
from closebook.actuarial.triangles.triangle import Triangle
from support.reference import assert_matches, checks, table, triangle


@cache
def searched(case, rules):
    columns = {"paid": "value"} if case == "pestel-taylor-ashe" else {"paid": "paid", "incurred": "incurred"}
    first = {"first_origin": "2000"} if case == "pestel-taylor-ashe" else {}
    data = SegmentData({name: triangle(case, column=column, **first) for name, column in columns.items()})
    return search(data, SearchRules(**json.loads(rules)))


def names(choices):
    return [choice.candidate.name for choice in choices]


def about_the_choice(what, proposal):
    data = proposal.data
    if what.startswith("number of"):
        return len(proposal.evidence.candidates)
    lens, question = what.split(": ")
    choices = proposal.for_flows if lens == "flow lens" else proposal.for_ultimates
    single = proposal.single_for_ultimates
    return {
        "candidate chosen": lambda: names(choices),
        "score of the chosen candidate": lambda: [choice.value for choice in choices[:6]],
        "composite factors": lambda: proposal.factors,
        "predicted flows": lambda: run_method(
            "assumption_search", data, proposal.rules.with_changes(lens="flow")
        ).flows.sum(axis=0),
        "single best candidate": lambda: proposal.single_for_flows.candidate.name,
        "single best candidate and its mean convergence age": lambda: [single.candidate.name, single.value],
        "reserve by origin": lambda: run_method("assumption_search", data, proposal.rules).reserve,
    }[question.split(",")[0]]()


def about_a_candidate(what, proposal, name):
    candidate = [each for each in proposal.evidence.candidates if each.name == name]
    evidence, replay = proposal.in_full(candidate), proposal.replay
    subject = what.split(",")[0]
    if subject == "factors":
        return replay.factors(candidate)[0, -1]
    if subject == "factors at vintage 5":
        return replay.factors(candidate)[0, 5 - replay.first_vintage]
    if subject == "total reserve":
        return (replay.ultimates(candidate) - proposal.data.triangle("paid").latest).sum()
    if subject == "U[3":
        return replay.cells(candidate).ultimate[0, 3, :7]
    if subject.endswith("[i"):
        cells = getattr(replay.cells(candidate), {"bm": "boni_mali"}.get(subject[:-2], subject[:-2]))
        return cells[0, np.arange(9), 8 - np.arange(9)]
    if subject.startswith("ages_"):
        return evidence.convergence[subject.removeprefix("ages_")][0]
    counts = evidence.counts["score" if subject == "count" else subject][0]
    return (counts if subject == "count" else evidence.means[subject][0])[counts > 0]


def compare(case, check):
    rules = dict(check["settings"])
    name = rules.pop("candidate", None)
    proposal = searched(case, json.dumps(rules))
    if check["what"] == "mature origins":
        first = table(case, "triangle.csv")["origin"].min()
        actual = first + np.flatnonzero(proposal.windows.mature)
    elif name:
        actual = about_a_candidate(check["what"], proposal, name)
    else:
        actual = about_the_choice(check["what"], proposal)
    if "candidate" in check["what"] and "score" not in check["what"]:
        assert actual == check["value"]
    else:
        assert_matches(actual, check)


@pytest.mark.parametrize("check", checks("pestel-taylor-ashe"))
def test_taylor_ashe(check):
    compare("pestel-taylor-ashe", check)


@pytest.mark.parametrize("check", checks("pestel-us-auto"))
def test_us_auto(check):
    compare("pestel-us-auto", check)


@pytest.mark.parametrize("check", checks("pestel-factor-filters"))
def test_the_filters_of_section_1_6_1(check):
    ratios = table("pestel-factor-filters", "ratios.csv").groupby("origin")["value"]
    # Bases of unrelated sizes, so that a factor tells which origins it rests on.
    rows = [1000 * np.pi**origin * np.cumprod([1.0, *row]) for origin, row in ratios]
    paid = Triangle.from_rows([*rows, [1.0]])
    given = check["settings"]
    window = None if given.get("window", "all") == "all" else given["window"]

    def factors(**changes):
        candidate = Candidate("paid", window, given.get("average", "volume"), given.get("stability"))._replace(
            **changes
        )
        return CandidateReplay.of(paid.calendar, {"paid": paid.cumulative}, 0, [candidate]).factors([candidate])[0, 0]

    if check["what"].startswith("origins kept"):
        cells = paid.cumulative
        wanted = [cells[kept, step + 1].sum() / cells[kept, step].sum() for step, kept in enumerate(check["value"])]
        assert factors() == pytest.approx(wanted, rel=1e-13)
    elif "untouched" in check["what"]:
        assert np.flatnonzero(factors() == factors(average="volume")).tolist() == check["value"]
    else:
        assert np.flatnonzero(factors() == 1).tolist() == check["value"]


@pytest.mark.parametrize("check", checks("pestel-flow-score"))
def test_the_flow_score_of_figures_2_5_to_2_8(check):
    printed = table("pestel-flow-score", "indicators.csv")
    precision, variability, prudence = printed[["precision", "variability", "prudence"]].to_numpy(float).T
    if check["what"].startswith("prudence"):
        assert_matches(prudence_of(precision, variability), check)
    else:
        rows = [candidate in check["what"] for candidate in printed["candidate"]]
        assert_matches(flow_score(precision, variability, prudence)[rows], check)


CASE_NAME = "pestel-ultimate-choice"
CALENDAR = Calendar.spanning(2000 * 12, 2023 * 12 + 11)
THREE = (*baselines(CALENDAR, has_incurred=True), CASE)
BASES = [candidate.basis for candidate in THREE]


@cache
def printed_evidence():
    def grid(rows, columns, value, labels=None):
        return (
            rows.pivot(index="basis", columns=columns, values=value)
            .reindex(index=BASES, columns=labels)
            .to_numpy(float)
        )

    means = {
        name: grid(rows, "development", "value", range(10))
        for name, rows in table(CASE_NAME, "indicators.csv").groupby("indicator")
    }
    counts = {name: np.where(np.isnan(values), 0, 11) for name, values in means.items()}
    bands = table(CASE_NAME, "convergence_ages.csv").groupby("band")
    return CandidateScores(THREE, means, counts, {band: grid(rows, "origin", "age_months") for band, rows in bands})


@pytest.mark.parametrize("check", checks(CASE_NAME))
def test_the_ultimate_lens_of_figures_3_3_to_3_23(check):
    what, given, evidence = check["what"], dict(check["settings"]), printed_evidence()
    latest = table(CASE_NAME, "latest.csv")
    paid = latest["paid"].to_numpy(float)
    incurred = paid + latest["case_reserve"].to_numpy(float)
    row = BASES.index(given.pop("basis", "paid"))
    developments = given.pop("developments", range(9))
    rules = SearchRules(**given, band_absolute=1000)
    if what.startswith("basis chosen"):
        choices = ultimate_lens(evidence, THREE[1], CALENDAR.ages[:10], rules)
        assert [choices[development].candidate.basis for development in developments] == check["value"]
    elif what.startswith("outstanding"):
        assert_matches(100 * outstanding_share(paid, incurred), check)
    elif what == "mature origins":
        assert_matches(latest["origin"][Windows.of(CALENDAR, paid, incurred, rules.n_backtests, rules).mature], check)
    elif what.startswith("mean convergence"):
        assert_matches(evidence.mean_age(rules.band), check)
    elif what.startswith("converged"):
        assert_matches([evidence.converged(rules.band, age)[row] for age in CALENDAR.ages[:10]], check)
    else:
        assert_matches(sum(evidence.means[f"bm_{part}"][row, :9] for part in ("ave", "projection", "update")), check)


def test_the_composite_factors_run_through_the_ordinary_chain_ladder():
    proposal = searched("pestel-taylor-ashe", "{}")
    assert develop(proposal.data, as_selected(proposal.factors)).factors.tolist() == proposal.factors.tolist()
