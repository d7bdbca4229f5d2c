"""The assumption search on each layer of a segment: a proposal beside the baselines, never booked by itself."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..actuarial.arrays import Floats, quotient
from ..actuarial.development.pattern import develop
from ..actuarial.errors import NotApplicable
from ..actuarial.estimate import Estimate
from ..actuarial.large_claims.layers import Layers
from ..actuarial.notes import warning
from ..actuarial.search.adoption import adopting_lines
from ..actuarial.search.candidates import CASE, Candidate
from ..actuarial.search.evidence import CandidateScores
from ..actuarial.search.lenses import Choice
from ..actuarial.search.options import Lens, SearchOptions
from ..actuarial.search.proposal import Proposal, as_selected, search
from ..actuarial.search.replay import following
from ..schemas.tables.search import (
    SEARCH_CELLS,
    SEARCH_CHOICES,
    SEARCH_CONVERGENCE,
    SEARCH_FLOWS,
    SEARCH_INDICATORS,
    SEARCH_RESERVES,
    SEARCH_SETTINGS,
    SEARCH_SUMMARY,
)
from ..schemas.tables.table import Rows
from .context import Context, Outcome, not_run, note_rows

STAGE = "search"

_COUNTS = {"flow_count": "score", "bm_count": "bm_mean", "ratio_count": "ratio"}


def search_segment(context: Context, layers: Layers) -> Outcome[None]:
    """Each layer adds its own row to the summary across segments; one that fails does not stop the others."""
    segment = layers.total.name
    settings = context.settings.segment(segment)
    if not settings.search.enabled:
        return Outcome(None, [not_run(STAGE, segment, "It is turned off by search.enabled = false.")])
    rows = []
    for layer, data in layers.by_name.items():
        try:
            proposal = search(data, settings.search)
        except NotApplicable as reason:
            rows.append(note_rows(STAGE, segment, [warning("not_applicable", str(reason))], layer))
            continue
        lines = adopting_lines(layers, layer, settings.plan, settings.search)
        rows += [
            note_rows(STAGE, segment, proposal.notes, layer),
            *_proposed(proposal),
            SEARCH_SETTINGS.rows(**_place(proposal), lens=list(lines), settings=list(lines.values())),
            *_working(proposal, settings.search),
        ]
    return Outcome(None, rows)


def _place(proposal: Proposal) -> dict[str, str]:
    return {"segment": proposal.data.name, "layer": proposal.data.layer}


def _proposed(proposal: Proposal) -> Iterator[Rows]:
    data, windows = proposal.data, proposal.windows
    paid, elapsed = data.triangle("paid").latest, data.elapsed_share
    ultimates = zip(proposal.baselines, proposal.replay.ultimates(proposal.baselines), strict=True)
    reserves = {"reserve": proposal.ultimate * elapsed - paid} | {
        f"{candidate.basis}_baseline_reserve": ultimate * elapsed - paid for candidate, ultimate in ultimates
    }
    yield _summary(proposal, {name: float(values.sum()) for name, values in reserves.items()})
    yield SEARCH_RESERVES.rows(
        **_place(proposal),
        **reserves,
        origin=data.calendar.origin_labels,
        candidate=[candidate.name for candidate in proposal.by_origin],
        paid=paid,
        ultimate=proposal.ultimate * elapsed,
        target=windows.target,
        in_flow_window=windows.flow,
        in_ultimate_window=windows.ultimate,
        mature=windows.mature,
    )
    usual = proposal.replay.today(proposal.baselines)[0]
    yield _choices(proposal, "flow", proposal.for_flows, factor=proposal.factors, baseline_factor=usual)
    yield _choices(proposal, "ultimate", proposal.for_ultimates)
    predicted, baseline = _payments(proposal, proposal.factors), _payments(proposal, usual)
    periods = np.arange(1, len(predicted) + 1)
    yield SEARCH_FLOWS.rows(**_place(proposal), period=periods, predicted=predicted, baseline=baseline)


def _summary(proposal: Proposal, reserves: dict[str, float]) -> Rows:
    flows, ultimates, evidence = proposal.single_for_flows, proposal.single_for_ultimates, proposal.evidence
    return SEARCH_SUMMARY.rows(
        **_place(proposal),
        **reserves,
        flow_candidate=flows.candidate.name,
        flow_score=flows.value,
        baseline_flow_score=flows.baseline_value,
        ultimate_candidate=ultimates.candidate.name,
        mean_age=ultimates.value,
        baseline_mean_age=evidence.mean_age(proposal.rules.band)[evidence.candidates.index(proposal.baselines[0])],
        plain_candidate=proposal.plain.candidate.name,
        plain_mean_age=proposal.plain.value,
        candidates=len(evidence.candidates),
        backtests=proposal.replay.backtests,
        mature_origins=proposal.windows.mature.sum(),
    )


def _choices(proposal: Proposal, lens: Lens, choices: Sequence[Choice], **factors: Floats) -> Rows:
    shown = ("indicator", "value", "baseline_value", "observations", "tied", "reason")
    return SEARCH_CHOICES.rows(
        **_place(proposal),
        **factors,
        **{name: [getattr(choice, name) for choice in choices] for name in shown},
        lens=lens,
        development=np.arange(len(choices)),
        age=proposal.data.calendar.ages[: len(choices)],
        candidate=[choice.candidate.name for choice in choices],
    )


def _payments(proposal: Proposal, factors: Floats) -> Floats:
    paid = develop(proposal.data, as_selected(factors))
    whole = Estimate.from_flows(paid.calendar, paid.latest, paid.flows(paid.increments))
    return np.asarray(whole.to_date(proposal.data.elapsed_share).flows.sum(axis=0))


def _working(proposal: Proposal, options: SearchOptions) -> Iterator[Rows]:
    best = {proposal.single_for_flows.candidate, proposal.single_for_ultimates.candidate}
    wanted = {*proposal.baselines, CASE, *best}
    if options.detail == "cells":
        wanted |= {choice.candidate for choice in (*proposal.for_flows, *proposal.for_ultimates)}
    shown = [each for each in proposal.evidence.candidates if options.detail == "all" or each in wanted]
    evidence = proposal.in_full(shown)
    yield _indicators(proposal, evidence)
    yield from _convergence(proposal, evidence)
    if options.detail == "shortlist":
        charted = {proposal.baselines[0], *best} if proposal.data.layer == "total" else set()
        shown = [each for each in shown if each in charted]
    yield from (_cells(proposal, candidate) for candidate in shown)


def _indicators(proposal: Proposal, evidence: CandidateScores) -> Rows:
    counts = {column: evidence.counts[indicator] for column, indicator in _COUNTS.items()}
    row, development = np.nonzero(np.sum(list(counts.values()), axis=0))
    return SEARCH_INDICATORS.rows(
        **_place(proposal),
        **{name: values[row, development] for name, values in {**evidence.means, **counts}.items()},
        candidate=np.array([candidate.name for candidate in evidence.candidates])[row],
        development=development,
    )


def _convergence(proposal: Proposal, evidence: CandidateScores) -> Iterator[Rows]:
    calendar, mature = proposal.data.calendar, proposal.windows.mature
    for band, ages in evidence.convergence.items():
        yield SEARCH_CONVERGENCE.rows(
            **_place(proposal),
            candidate=np.repeat([candidate.name for candidate in evidence.candidates], mature.sum()),
            band=band,
            origin=calendar.labels_of(mature) * len(ages),
            age=ages.ravel().astype(int),
            censored=(ages > calendar.ages[calendar.latest_development[mature]]).ravel(),
        )


def _cells(proposal: Proposal, candidate: Candidate) -> Rows:
    cells = proposal.replay.cells([candidate])
    values = {name: getattr(cells, name) for name in ("ultimate", "ave", "projection", "update", "boni_mali")}
    values["relative_ave"] = quotient(cells.ave, cells.actual)
    values["relative_boni_mali"] = quotient(cells.boni_mali, following(cells.ultimate))
    values["increment"] = cells.actual - cells.amounts
    origin, development = np.nonzero(~np.isnan(cells.ultimate[0]))
    return SEARCH_CELLS.rows(
        **_place(proposal),
        **{name: each[0, origin, development] for name, each in values.items()},
        candidate=candidate.name,
        origin=np.array(proposal.data.calendar.origin_labels)[origin],
        development=development,
        age=proposal.data.calendar.ages[development],
    )
