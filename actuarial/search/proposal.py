"""The search on one layer of one segment, from its triangles to what it proposes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats
from ..development.options import DevelopmentOptions
from ..errors import InputError, listed
from ..notes import Note, info, warning
from ..triangles.calendar import Calendar
from ..triangles.segment import SegmentData
from .candidates import CASE, Candidate, baselines, grid
from .evidence import CandidateScores, Windows, weigh
from .lenses import Choice, best_for_flows, best_for_ultimates, flow_lens, ultimate_lens
from .options import SearchRules
from .replay import CandidateReplay

_MOST_YEARS = 15

IN_SAMPLE = info(
    "in_sample",
    "The candidates are scored on the data that chose them. A lead over the baseline is no evidence of skill.",
)


@dataclass(frozen=True, eq=False)
class Proposal:
    data: SegmentData
    """With one column for each origin period."""
    rules: SearchRules
    replay: CandidateReplay
    windows: Windows
    evidence: CandidateScores
    """Of the whole grid, on the indicators that decide."""

    def in_full(self, candidates: Sequence[Candidate]) -> CandidateScores:
        """Every indicator, for some of the candidates."""
        return weigh(self.replay, candidates, self.windows, self.rules, in_full=True)

    @cached_property
    def baselines(self) -> tuple[Candidate, ...]:
        """On paid and, if there is such a triangle, on incurred. The last is the ultimate lens's fallback."""
        return baselines(self.data.calendar, "incurred" in self.replay.amounts)

    @cached_property
    def for_flows(self) -> list[Choice]:
        """By step."""
        return flow_lens(self.evidence, self.baselines[0], self.rules)

    @cached_property
    def for_ultimates(self) -> list[Choice]:
        """By development."""
        return ultimate_lens(self.evidence, self.baselines[-1], self.data.calendar.ages.astype(float), self.rules)

    @cached_property
    def single_for_flows(self) -> Choice:
        return best_for_flows(self.evidence, self.baselines[0], self.rules)

    @cached_property
    def single_for_ultimates(self) -> Choice:
        return best_for_ultimates(self.evidence, self.baselines[-1], self.rules)

    @cached_property
    def plain(self) -> Choice:
        """Of the baselines and case, the one whose ultimates converge first."""
        among = np.array([candidate in (*self.baselines, CASE) for candidate in self.evidence.candidates])
        return best_for_ultimates(self.evidence, self.baselines[-1], self.rules, among)

    @cached_property
    def factors(self) -> Floats:
        """The composite paid factors: at each step, today's factor of the candidate chosen for it."""
        if not self.for_flows:
            return np.empty(0)
        return self.replay.today([choice.candidate for choice in self.for_flows]).diagonal()

    @cached_property
    def by_origin(self) -> list[Candidate]:
        return [self.for_ultimates[development].candidate for development in self.data.calendar.latest_development]

    @cached_property
    def ultimate(self) -> Floats:
        """By origin: that of the candidate chosen for its age, with all of that candidate's own factors."""
        return self.replay.ultimates(self.by_origin).diagonal()

    @cached_property
    def notes(self) -> tuple[Note, ...]:
        if not self.replay.backtests:
            return (warning("too_few_origins", "There are too few origins to search: the baselines are returned."),)
        return (IN_SAMPLE, *self._short_history(), *self._stability_cut(), *self._few_mature(), *self._not_positive())

    def _short_history(self) -> Iterator[Note]:
        unseen = min(self.replay.first_vintage, self.data.calendar.developments - 1)
        for candidate, factor in zip(self.baselines, self.replay.to_ultimate(self.baselines)[:, unseen], strict=True):
            if abs(factor - 1) > 0.05:
                yield warning(
                    "short_history",
                    f"On {candidate.basis}, the factor to ultimate from {self.data.calendar.age_of(unseen)} months is "
                    f"{factor:,.2f}. The oldest closings replayed could not see that far, so their ultimates are "
                    "biased.",
                )

    def _stability_cut(self) -> Iterator[Note]:
        steps = np.arange(len(self.factors))
        chosen = [choice.candidate for choice in self.for_flows]
        if chosen and abs((lost := float(self._discarded(chosen).diagonal().prod())) - 1) > 0.01:
            message = f"The stabilities chosen for the flows discard factors whose product is {lost:.3f}."
            yield warning("stability_cut", message)
        calendar = self.data.calendar
        ahead = np.where(steps >= calendar.latest_development[:, None], self._discarded(self.by_origin), 1.0)
        if (cut := np.flatnonzero(np.abs(ahead.prod(axis=1) - 1) > 0.01)).size:
            origins = listed(f"{calendar.origin_labels[origin]} (x {ahead[origin].prod():.3f})" for origin in cut)
            yield warning("stability_cut", f"The stability chosen discards development still ahead of {origins}.")

    def _discarded(self, candidates: Sequence[Candidate]) -> Floats:
        """Candidates by steps: today's factors that their stability sets to 1."""
        whole = [candidate._replace(stability=None) for candidate in candidates]
        return self.replay.today(whole) / self.replay.today(candidates)

    def _few_mature(self) -> Iterator[Note]:
        if np.isnan(self.windows.target).all():
            message = "Without case reserves or a target, ultimates cannot be judged: they are the baseline's."
            yield warning("few_mature_origins", message)
        elif (mature := int(self.windows.mature.sum())) < self.rules.min_obs:
            message = f"Mature origins: {mature}, of the {self.rules.min_obs} needed. The ultimates are the baseline's."
            yield warning("few_mature_origins", message)

    def _not_positive(self) -> Iterator[Note]:
        failed = np.any([factors <= 0 for factors in self.replay.estimated.values()], axis=(0, 1))
        if failed.any():
            message = f"Some candidates' factor at {self.data.calendar.describe_steps(failed)} is not positive"
            yield warning("factor_not_positive", f"{message}: 1 is used.")


def search(data: SegmentData, rules: SearchRules) -> Proposal:
    """Replay the grid and choose. Finer developments are first regrained to the origins' grain."""
    data, rules = data.regrain_developments(data.calendar.origin_grain), rules.for_layer(data.layer)
    calendar, paid = data.calendar, data.triangle("paid")
    amounts, target = {"paid": paid.cumulative}, np.full(calendar.origins, np.nan)
    if "incurred" in data.triangles:
        incurred = data.triangle("incurred")
        amounts, target = {**amounts, "incurred": incurred.cumulative, "case": incurred.cumulative}, incurred.latest
    if rules.target is not None:
        given = calendar.by_origin(rules.target, "search.target")
        target = np.where(np.isnan(given), target, given)
    backtests = _backtests(calendar, rules, data.name)
    has_incurred = "incurred" in amounts
    candidates = grid(calendar, rules, has_incurred) if backtests else baselines(calendar, has_incurred)
    replay = CandidateReplay.of(calendar, amounts, backtests, candidates)
    windows = Windows.of(calendar, paid.latest, target, backtests, rules)
    return Proposal(data, rules, replay, windows, weigh(replay, candidates, windows, rules))


def as_selected(factors: Floats) -> DevelopmentOptions:
    """A paid chain ladder with these factors entered."""
    return DevelopmentOptions(select=dict(enumerate(factors.tolist())))


def _backtests(calendar: Calendar, rules: SearchRules, segment: str) -> int:
    latest = calendar.latest_period
    if rules.n_backtests is None:
        return max(min(_MOST_YEARS * calendar.periods_per_year, latest - 3), 0)
    if rules.n_backtests >= latest and not calendar.is_cut:
        raise InputError(
            f'search.n_backtests = {rules.n_backtests}: segment "{segment}" has {max(latest - 1, 0)} past closings '
            f"with a link ratio, one a {calendar.origin_grain}. Lower it, or leave it out."
        )
    return max(min(rules.n_backtests, latest - 1), 0)
