"""What claims of each age and kind went on to pay.

The peers of an open claim are the claims that were open at its age. Those that have not settled since count for what
they have paid plus their own outcomes, which older claims give. Working back from the oldest age so uses every claim
for as long as it has been seen, where the settled ones alone would be the quick and small ones.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Integers
from .states import YEAR, ClaimHistories, ClaimStates

STEP = 3
"""Ages since the report are counted in steps of so many months."""

FEWEST_PEERS = 10
"""An age is a guide once so many of the claims that were open at it have settled or been seen for a further year."""

_CLASS_SIZE = 20
_POWER_DOUBT = 0.25
"""How far from 1 the power of a class is expected to be, before its peers are seen."""

_ROUNDS = 3
"""The claims beyond the last age that is a guide are among their own peers, and are followed so many times."""

LOTS = 8192
EDGES = np.round(LOTS * np.r_[np.linspace(0.0, 0.9, 36, endpoint=False), 1 - np.geomspace(0.1, 0.0005, 15), 1]) / LOTS
CHANCES = np.diff(EDGES)
"""Every distribution is held as its means between these probabilities: whole lots, fewer in the upper tail."""


@dataclass(frozen=True, eq=False)
class PeerClass:
    """Claims that were alike at one age."""

    age: int
    """In months since the report."""
    peers: Integers
    states: ClaimStates
    """The peers as they then stood."""
    power: float
    """Later payments grow as the size to this power."""
    since: Floats
    """By peer: its payments since."""
    later: Floats
    """By peer: those, and the mean of the payments to come."""
    ratios: Floats
    """Later payments over ``weigh(size)``, with the probabilities ``CHANCES``. Peers weigh so, as in a chain ladder."""

    def weigh(self, sizes: Floats) -> Floats:
        return np.asarray(sizes**self.power)

    @property
    def misses(self) -> Floats:
        """By peer: its later payments less what the class gives a claim of its size."""
        return np.asarray(self.later - self.weigh(self.states.size) * (self.ratios @ CHANCES))


@dataclass(frozen=True, eq=False)
class _Fork:
    trait: int
    bound: float
    low: "_Fork | PeerClass"
    high: "_Fork | PeerClass"


@dataclass(frozen=True, eq=False)
class Experience:
    """Classes of peers, for each age in steps that is a guide."""

    by_age: dict[int, _Fork | PeerClass]

    def classify(self, ages: Integers, states: ClaimStates) -> list[tuple[PeerClass, Integers]]:
        """Each class with the positions of the claims that fall in it."""
        guides = _choose_guides(np.array(sorted(self.by_age)), ages)
        traits, found = states.traits, []
        pending = [(self.by_age[age], np.flatnonzero(guides == age)) for age in np.unique(guides).tolist()]
        while pending:
            node, members = pending.pop()
            if isinstance(node, PeerClass):
                found.append((node, members))
                continue
            low = traits[node.trait, members] <= node.bound
            pending += [each for each in ((node.low, members[low]), (node.high, members[~low])) if each[1].size]
        return found

    def project(self, ages: Integers, states: ClaimStates) -> Floats:
        """Claims by outcomes: the payments to come.

        Peers are a poor guide to a claim that is larger than any of them. That part of its case reserve stands;
        without case reserves, its payments grow only as the root of its size.
        """
        future = np.empty((len(ages), len(CHANCES)))
        for found, members in self.classify(ages, states):
            size = states.size[members]
            guided = np.minimum(size, found.states.size.max())
            if states.case_reserve is None:
                future[members] = np.outer(found.weigh(guided) * np.sqrt(size / guided), found.ratios)
            else:
                beyond = (1 - guided / size) * states.case_reserve[members]
                future[members] = np.outer(found.weigh(guided), found.ratios) + beyond[:, None]
        return np.maximum(future, -np.maximum(states.paid, 0.0)[:, None])


def learn_experience(
    histories: ClaimHistories, valuation: int, joined: Integers, threshold: float
) -> Experience | None:
    """``joined`` is, by claim, the first month at which it may be a peer. ``None`` if no age is a guide."""
    everyone = np.arange(len(histories.claims))
    now, ages = histories.at(everyone, valuation), (valuation - histories.reported) // STEP
    future = np.zeros((int(now.is_open.sum()), len(CHANCES)))
    if now.case_reserve is not None:
        future += now.case_reserve[now.is_open, None]
    slot, open_now, open_ages = np.cumsum(now.is_open) - 1, now[now.is_open], ages[now.is_open]
    experience, valued_from = Experience({}), np.inf
    for age in range(int(ages.max(initial=0)) - 1, -1, -1):
        months = valuation - STEP * (ages - age)
        peers = np.flatnonzero((ages > age) & (months >= joined))
        then = histories.at(peers, months[peers])
        peers, then = peers[then.is_open], then[then.is_open]
        if (~now.is_open[peers] | (valuation - months[peers] >= YEAR)).sum() < FEWEST_PEERS:
            continue
        since, still_open = now.paid[peers] - then.paid, now.is_open[peers]
        if experience.by_age:
            waiting = np.flatnonzero((open_ages > age) & (open_ages < valued_from))
            future[waiting] = experience.project(open_ages[waiting], open_now[waiting])
        slots = np.where(still_open, slot[peers], -1)
        if not experience.by_age:
            oldest = np.flatnonzero(open_ages > age)
            for _ in range(_ROUNDS):
                last = Experience({age: _grow(age, peers, then, since, slots, future, threshold)})
                future[oldest] = last.project(open_ages[oldest], open_now[oldest])
            experience = last
        else:
            experience.by_age[age] = _grow(age, peers, then, since, slots, future, threshold)
        valued_from = age + 1
    return experience if experience.by_age else None


def _choose_guides(guides: Integers, ages: Integers) -> Integers:
    """For each age, the first guide at or after it, or else the last."""
    return guides[np.minimum(np.searchsorted(guides, ages), len(guides) - 1)]


def _grow(
    age: int, peers: Integers, then: ClaimStates, since: Floats, slots: Integers, future: Floats, threshold: float
) -> _Fork | PeerClass:
    """Halve the peers, by the trait that best tells their later payments apart, for as long as there are enough.

    The large ones are set apart first, with the next largest if they are few.
    ``slots`` gives each peer's row of ``future``, or -1 if it has settled.
    """
    later = since.copy()
    later[slots >= 0] += future[slots[slots >= 0]] @ CHANCES
    traits, fewest = then.traits, max(_CLASS_SIZE, 2 * np.sqrt(len(peers)))

    def branch(members: Integers) -> _Fork | PeerClass:
        sizes = then.size[members]
        if len(members) >= 2 * fewest and (cut := _best_cut(traits[:, members], sizes, later[members], fewest)):
            low = traits[cut[0], members] <= cut[1]
            return _Fork(*cut, branch(members[low]), branch(members[~low]))
        settled, running = members[slots[members] < 0], members[slots[members] >= 0]
        power = _fit_power(sizes, later[members])
        of_settled, of_running = then.size[settled] ** power, then.size[running, None] ** power
        outcomes = (since[running, None] + future[slots[running]]) / of_running
        ratios = np.concatenate([since[settled] / of_settled, outcomes.ravel()])
        weights = np.concatenate([of_settled, (of_running * CHANCES).ravel()])
        ratios = _condense(ratios, weights)
        return PeerClass(STEP * age, peers[members], then[members], power, since[members], later[members], ratios)

    everyone = np.arange(len(peers))
    if threshold and len(peers) >= 2 * _CLASS_SIZE:
        bound = min(threshold, np.sort(traits[0])[-_CLASS_SIZE - 1]) * (1 + 1e-10)
        if min((low := traits[0] <= bound).sum(), (~low).sum()) >= FEWEST_PEERS:
            return _Fork(0, float(bound), branch(everyone[low]), branch(everyone[~low]))
    return branch(everyone)


def _best_cut(traits: Floats, sizes: Floats, later: Floats, fewest: float) -> tuple[int, float] | None:
    """Of the cuts at each trait's median, that with the greatest sum of squares between its two sides."""
    count = len(sizes)
    medians = np.partition(traits, (count - 1) // 2, axis=1)[:, (count - 1) // 2]
    # Where the median is also the greatest value, the cut falls just under it.
    bounds = np.where(medians < traits.max(axis=1), medians, medians - 1e-9 * (1 + np.abs(medians)))
    bounds = bounds + 1e-10 * np.abs(bounds)
    low = traits <= bounds[:, None]
    counts, total = low.sum(axis=1), sizes.sum()
    if not (allowed := np.minimum(counts, count - counts) >= fewest).any():
        return None
    size, gap = low[allowed] @ sizes, low[allowed] @ (later - sizes * later.sum() / total)
    gains = gap**2 / (size * (total - size))
    best = int(np.flatnonzero(allowed)[np.argmax(gains >= gains.max() * (1 - 1e-9))])
    return best, float(bounds[best])


def _fit_power(sizes: Floats, later: Floats) -> float:
    """One step of a Poisson regression on the logarithm of the size, from proportion, given its credibility.

    The largest estimates are the likeliest to be too high, so in proportion they would be reserved too heavily.
    """
    later = np.maximum(later, 0.0)
    if not later.any():
        return 1.0
    shares = sizes / sizes.sum()
    logs = np.log(sizes) - shares @ np.log(sizes)
    misses = later / later.sum() - shares
    noise, spread = (misses**2 / shares).sum() / (len(sizes) - 1), shares @ logs**2
    step = misses @ logs / (spread + noise / _POWER_DOUBT**2 + 1e-12)
    return float(np.clip(1 + step, 1 - 2 * _POWER_DOUBT, 1 + _POWER_DOUBT))


def read_quantile(outcomes: Floats, level: float) -> Floats:
    """By row of rising outcomes."""
    return outcomes[:, int(np.searchsorted(EDGES, level)) - 1]


def _condense(values: Floats, weights: Floats) -> Floats:
    """The means of a weighted sample between the probabilities ``EDGES``, which keep its mean."""
    order = np.argsort(values)
    shares = weights[order] / weights.sum()
    reached, summed = np.zeros((2, len(values) + 1))
    np.cumsum(shares, out=reached[1:])
    np.cumsum(shares * values[order], out=summed[1:])
    return np.asarray(np.diff(np.interp(EDGES, reached, summed)) / CHANCES)
