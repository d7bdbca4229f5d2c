"""The final costs that each known claim may come to, by what claims like it went on to pay."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Integers, quotient
from ..errors import NotApplicable
from ..notes import Note, info, warning
from ..triangles.claims import Claims
from ..triangles.periods import month_of
from .experience import CHANCES, FEWEST_PEERS, STEP, Experience, PeerClass, learn_experience
from .ledger import Ledger
from .model_options import ClaimModelOptions
from .states import ClaimHistories, has_case_history
from .threshold import DUST, exceeds, judged_amounts

_POOL = 300
"""With fewer large claims than this, the next largest serve as peers too."""

_LEAST_SIZE = 0.1
"""The size of a claim that has neither paid nor been estimated, as a share of the median claim."""

_FEWEST_LATE = 10
_DEAREST_LATE = 2.0
"""One very large claim among the few late ones may not make them all dearer than this multiple of the mean."""


@dataclass(frozen=True, eq=False)
class Outcomes:
    """What the claims of a ledger that may still pay can end at."""

    claims: Integers
    """Their positions in the ledger, rising."""
    costs: Floats
    """Claims by outcomes: the whole final cost, rising, with the probabilities ``CHANCES``."""
    classes: tuple[tuple[PeerClass, Integers], ...] = ()
    """Each class of peers, with the rows of ``costs`` that it gave. Without any, the claims stand at case."""
    notes: tuple[Note, ...] = ()

    def expect_excess(self, ledger: Ledger) -> tuple[Floats, Floats]:
        """By claim of the ledger: the chance that it ends above the threshold, and its mean excess over it."""
        chance, excess = ledger.above(ledger.paid).astype(np.float64), ledger.excess(ledger.paid)
        origin = ledger.origin[self.claims, None]
        above = exceeds(self.costs, ledger.threshold[origin])
        chance[self.claims] = above @ CHANCES
        excess[self.claims] = (above * (self.costs - ledger.threshold[origin]) / ledger.levels[origin]) @ CHANCES
        return chance, excess

    def measure_error(self, ledger: Ledger) -> float:
        """The coefficient of variation of all the payments to come, from the classes' having only so many peers.

        A claim is a peer at each of its ages, so its misses are added up before they are squared.
        """
        if not self.classes:
            return 0.0
        future = self.costs @ CHANCES - ledger.paid[self.claims]
        misses = [found.misses * quotient(future[rows].sum(), found.later.sum(), 0.0) for found, rows in self.classes]
        by_peer = np.bincount(np.concatenate([found.peers for found, _ in self.classes]), np.concatenate(misses))
        return float(quotient(np.sqrt(by_peer @ by_peer), np.abs(future).sum(), 0.0))


def value_open_claims(segment: Claims, ledger: Ledger, options: ClaimModelOptions) -> tuple[Ledger, Outcomes | None]:
    """``segment`` holds all the claims that may serve as peers. No outcomes unless ``open_claims`` asks for them.

    Where the data do not say which claims are open, the ledger comes back with those whose peers paid again.
    """
    if options.open_claims != "similar":
        return ledger, None
    valuation = until = ledger.calendar.valuation
    if options.experience_until is not None and (until := min(month_of(options.experience_until), until)) < valuation:
        segment = segment.cut(until)
    candidates = np.flatnonzero(ledger.is_open | (not ledger.tells_open and options.sample != "latest"))
    if not candidates.size or (not ledger.tells_open and segment.is_first.all()):
        return ledger, Outcomes(candidates[:0], np.zeros((0, len(CHANCES))))
    pool, experience = _learn(segment, ledger, until)
    if experience is None:
        return ledger, _stand_at_case(ledger)
    levels = ledger.levels[ledger.calendar.origin_of(ledger.claims.origin_month)]
    known, positions = replace(pool, claims=ledger.claims, levels=levels), ledger.positions[candidates]
    ages, states = (valuation - known.reported[positions]) // STEP, known.at(positions, valuation)
    future = experience.project(ages, states) * levels[positions, None]
    if not ledger.tells_open:
        paying = np.flatnonzero((np.abs(future) > DUST).any(axis=1))
        candidates, future, ages, states = candidates[paying], future[paying], ages[paying], states[paying]
        ledger = replace(ledger, is_open=np.isin(np.arange(len(ledger)), candidates), tells_open=True)
    paid = ledger.paid[candidates, None]
    costs = np.minimum(paid + future, np.maximum(options.max_claim or np.inf, paid))
    classes = sorted(experience.classify(ages, states), key=lambda each: (each[0].age, each[0].states.size.mean()))
    return ledger, Outcomes(candidates, costs, tuple(classes), _describe(pool))


def relate_late_claims(ledger: Ledger, excess: Floats) -> Floats:
    """By origin: the mean excess of the claims that entered after its age, over that of all claims.

    A claim that crosses late has often only just done so. Where few have, the next latest make up their number.
    """
    calendar = ledger.calendar
    development = ledger.entry - calendar.periods_per_origin * ledger.origin
    counts, sums = (np.bincount(development, each, calendar.developments + 1)[::-1] for each in (None, excess))
    counted, summed = np.r_[0, counts.cumsum()], np.r_[0.0, sums.cumsum()]
    later = np.maximum(counted[len(counts) - 1 - calendar.latest_development], min(_FEWEST_LATE, len(ledger)))
    relative = quotient(np.interp(later, counted, summed) * len(ledger), later * excess.sum(), 1.0)
    return np.minimum(relative, _DEAREST_LATE)


def _learn(segment: Claims, ledger: Ledger, until: int) -> tuple[ClaimHistories, Experience | None]:
    """A claim is a peer only from the month in which it was large enough, so that none is chosen by its future."""
    levels = ledger.levels[ledger.calendar.origin_of(segment.origin_month)]
    joined = segment.month[segment.first_rows]
    if not len(segment):
        return ClaimHistories(segment, levels, 1.0, False), None
    amounts = judged_amounts(segment, "incurred") / levels[segment.claim]
    peaks = np.maximum.reduceat(amounts, segment.first_rows)
    if ledger.threshold.any() and len(peaks) > _POOL:
        bar = min(ledger.threshold[-1], np.partition(peaks, -_POOL - 1)[-_POOL - 1] * (1 - 1e-9))
        rows = np.flatnonzero(amounts > bar)
        joined = segment.month[rows[np.unique(segment.claim[rows], return_index=True)[1]]]
        segment, levels, peaks = segment.subset(peaks > bar), levels[peaks > bar], peaks[peaks > bar]
    typical = float(np.median(peaks[peaks > DUST])) if (peaks > DUST).any() else 1.0
    pool = ClaimHistories(segment, levels, _LEAST_SIZE * typical, has_case_history(segment))
    if segment.case_reserve is not None and segment.closed_month is None and not pool.reads_case:
        return pool, None
    return pool, learn_experience(pool, until, joined, float(ledger.threshold[-1]))


def _stand_at_case(ledger: Ledger) -> Outcomes:
    claims = np.flatnonzero(ledger.is_open)
    reason = (
        "The history does not show what open claims go on to pay: it takes "
        f"{FEWEST_PEERS} that were open at one age and have since settled or run for a year."
    )
    if ledger.case_reserve is None and claims.size:
        raise NotApplicable(f'{reason} Supply case reserves, or set open_claims = "severity".')
    message = (
        f"{reason} The open claims stand at their case estimates, with no further development. Enter the amounts of "
        "those that you expect to grow."
    )
    notes = (warning("no_peers", message),) * bool(claims.size)
    return Outcomes(claims, np.repeat(ledger.incurred[claims, None], len(CHANCES), axis=1), notes=notes)


def _describe(pool: ClaimHistories) -> tuple[Note, ...]:
    if pool.claims.case_reserve is not None and not pool.reads_case:
        message = (
            "Most past payments were made with no case reserve before them, so open claims are compared on their "
            "payments alone, and their reserve ignores today's estimates. Supply the history of the case reserves, or "
            "reserve open claims at case."
        )
        return (warning("no_case_history", message, {"open_claims": "case"}),)
    if pool.claims.case_reserve is None and pool.claims.closed_month is None:
        message = "The data do not say which claims are open, so each is valued by its age and its recent payments."
        return (info("no_status", message),)
    return ()
