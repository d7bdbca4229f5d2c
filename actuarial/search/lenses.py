"""Choosing candidates from the evidence: for next period's payments, and for the ultimate."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..arrays import Floats, Mask
from .candidates import Candidate
from .evidence import CandidateScores
from .options import SearchRules

Reason = Literal["best", "too_few_observations", "gain_too_small"]

_TIE = 1e-9


@dataclass(frozen=True)
class Choice:
    """The candidate retained at one age, or for all ages. Its value was measured on the data that chose it."""

    candidate: Candidate
    indicator: str
    value: float
    baseline_value: float
    observations: int
    tied: int
    """How many candidates the order of preference had to decide between; 0 where the baseline is kept by rule."""
    reason: Reason


@dataclass(frozen=True, eq=False)
class _Contest:
    """One indicator, by candidate, and the baseline that stands unless another wins."""

    evidence: CandidateScores
    baseline: Candidate
    indicator: str
    values: Floats
    observations: int

    @property
    def baseline_value(self) -> float:
        return float(self.values[self.evidence.candidates.index(self.baseline)])

    def won_by(self, best: Mask) -> Choice:
        winner = int(best.argmax())
        candidate, value = self.evidence.candidates[winner], float(self.values[winner])
        return Choice(candidate, self.indicator, value, self.baseline_value, self.observations, int(best.sum()), "best")

    def void(self, reason: Reason) -> Choice:
        value = self.baseline_value
        return Choice(self.baseline, self.indicator, value, value, self.observations, 0, reason)

    def settled_by(self, single: Choice) -> Choice:
        value = float(self.values[self.evidence.candidates.index(single.candidate)])
        return Choice(
            single.candidate, self.indicator, value, self.baseline_value, self.observations, single.tied, single.reason
        )


def lowest(values: Floats, among: Mask) -> Mask:
    """All that tie with the lowest value. If none has a value, the indicator decides nothing.

    >>> lowest(np.array([2.0, 1.0, 1.0 + 1e-12, 0.0]), np.array([True, True, True, False])).tolist()
    [False, True, True, False]
    """
    if not (defined := among & ~np.isnan(values)).any():
        return among
    least = values[defined].min()
    return np.asarray(defined & (values - least <= _TIE * max(1.0, abs(least))))


def best_for_flows(evidence: CandidateScores, baseline: Candidate, rules: SearchRules) -> Choice:
    """The paid candidate with the lowest sum of scores over the steps that have enough observations."""
    counts = evidence.counts["score"][evidence.candidates.index(baseline)]
    scored = counts >= rules.min_obs
    totals = np.where(scored.any(), evidence.means["score"][:, scored].sum(axis=1), np.nan)
    contest = _Contest(evidence, baseline, "score", totals, int(counts[scored].sum()))
    return contest.won_by(lowest(totals, _paid(evidence))) if scored.any() else contest.void("too_few_observations")


def flow_lens(evidence: CandidateScores, baseline: Candidate, rules: SearchRules) -> list[Choice]:
    """For each step, the paid candidate that best predicted the next period's payments."""
    counts, paid = evidence.counts["score"][evidence.candidates.index(baseline)], _paid(evidence)
    single = best_for_flows(evidence, baseline, rules)

    def choose(contest: _Contest) -> Choice:
        if rules.scope == "single":
            return contest.settled_by(single)
        if contest.observations < rules.min_obs:
            return contest.void("too_few_observations")
        best = contest.won_by(lowest(contest.values, paid))
        enough = best.candidate == baseline or best.value < (1 - rules.min_gain) * contest.baseline_value
        return best if enough else contest.void("gain_too_small")

    steps = zip(evidence.means["score"].T[:-1], counts[:-1].tolist(), strict=True)
    return [choose(_Contest(evidence, baseline, "score", scores, count)) for scores, count in steps]


def best_for_ultimates(
    evidence: CandidateScores, baseline: Candidate, rules: SearchRules, among: Mask | None = None
) -> Choice:
    """The candidate whose ultimates converge first."""
    mature = evidence.convergence[rules.band].shape[1]
    contest = _Contest(evidence, baseline, "mean_age", evidence.mean_age(rules.band), mature)
    if mature < rules.min_obs:
        return contest.void("too_few_observations")
    return contest.won_by(lowest(contest.values, _all(evidence) if among is None else among))


def ultimate_lens(evidence: CandidateScores, baseline: Candidate, ages: Floats, rules: SearchRules) -> list[Choice]:
    """For each development, whose age in months ``ages`` gives, the candidate that best predicted the ultimate."""
    single = best_for_ultimates(evidence, baseline, rules)
    profile = _most_precise if rules.profile == "precision" else _most_prudent
    choices = []
    for development, age in enumerate(ages):
        contest, best = profile(evidence, baseline, development, age, rules)
        if rules.scope == "single":
            choices.append(contest.settled_by(single))
        else:
            enough = contest.observations >= rules.min_obs
            choices.append(contest.won_by(best) if enough else contest.void("too_few_observations"))
    return choices


def _most_precise(
    evidence: CandidateScores, baseline: Candidate, development: int, age: float, rules: SearchRules
) -> tuple[_Contest, Mask]:
    if rules.ratio_error == "bias":
        indicator, errors = "ratio_bias", np.abs(evidence.means["ratio"][:, development] - 1)
    else:
        indicator, errors = "ratio_abs_error", evidence.means["ratio_abs_error"][:, development]
    converged = evidence.converged(rules.band, age)
    best = lowest(evidence.mean_age(rules.band), lowest(errors, converged if converged.any() else _all(evidence)))
    return _Contest(evidence, baseline, indicator, errors, int(evidence.counts["ratio"][0, development])), best


def _most_prudent(
    evidence: CandidateScores, baseline: Candidate, development: int, _: float, rules: SearchRules
) -> tuple[_Contest, Mask]:
    ratio, swing = evidence.means["ratio"][:, development], evidence.means["bm_abs"][:, development]
    count = int(min(evidence.counts["ratio"][0, development], evidence.counts["bm_abs"][0, development]))
    if (prudent := ratio >= 1 - _TIE).any():
        return _Contest(evidence, baseline, "bm_abs", swing, count), lowest(ratio, lowest(swing, prudent))
    return _Contest(evidence, baseline, "ratio", ratio, count), lowest(swing, lowest(-ratio, _all(evidence)))


def _paid(evidence: CandidateScores) -> Mask:
    return np.array([candidate.basis == "paid" for candidate in evidence.candidates])


def _all(evidence: CandidateScores) -> Mask:
    return np.ones(len(evidence.candidates), dtype=np.bool_)
