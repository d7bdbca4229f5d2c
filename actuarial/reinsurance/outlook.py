"""What a segment's single claims may come to, by the claim-level model. No booked figure enters here.

Each outcome is held twice: with its probability, for exact means, and as draws, for the terms that read a total.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Integers, Mask, quotient
from ..large_claims.capping import Capping
from ..large_claims.distributions import IMPOSSIBLE, SeverityDistribution
from ..large_claims.experience import CHANCES
from ..large_claims.model import ClaimModel
from ..triangles.claims import Claims
from ..triangles.segment import SegmentData
from .history import read_sums_insured
from .indexation import deflate_payments
from .simulated import lend_sums_insured

RUNS = 4000
_FEWEST_RUNS = 250
_MOST_DRAWS = 2_000_000
_HAZARDS = np.r_[np.arange(0.0, 10.0, 0.04), np.arange(10.0, 20.0, 0.25), np.inf]
_CHANCES = -np.diff(np.exp(-_HAZARDS))
"""A severity distribution is held as its means between those cumulative hazards, which have these probabilities."""

_LATE_PAYMENTS = 400


@dataclass(frozen=True, eq=False)
class KnownClaims:
    """Claims as they stand. Amounts are columns."""

    origin: Integers
    paid: Floats
    incurred: Floats
    insured: Floats
    deflated: Mapping[str, Floats]
    """By inflation vector: the paid at the prices of the origin."""

    @classmethod
    def of(cls, claims: Claims, data: SegmentData, indices: Sequence[str]) -> "KnownClaims":
        paid = claims.paid[claims.last_rows, None]
        case = 0.0 if claims.case_reserve is None else claims.case_reserve[claims.last_rows, None]
        deflated: dict[str, Floats] = {
            index: np.add.reduceat(deflate_payments(claims, data, index), claims.first_rows)[:, None]
            for index in indices
        }
        return cls(data.calendar.origin_of(claims.origin_month), paid, paid + case, read_sums_insured(claims), deflated)

    def __getitem__(self, wanted: Integers | Mask) -> "KnownClaims":
        deflated = {index: amounts[wanted] for index, amounts in self.deflated.items()}
        return KnownClaims(
            self.origin[wanted], self.paid[wanted], self.incurred[wanted], self.insured[wanted], deflated
        )


@dataclass(frozen=True, eq=False)
class Steps:
    """Claims that may go from one amount to another. Amounts have one column, or one for each run."""

    origin: Integers
    start: Floats
    end: Floats
    weight: Floats
    insured: Floats


@dataclass(frozen=True, eq=False)
class Outlook:
    known: KnownClaims
    """All that a treaty may have reached."""
    open: KnownClaims
    """Those whose final cost is modelled or, without a model, is their incurred."""
    owner: Integers
    """By outcome: its claim among the open ones."""
    costs: Floats
    chances: Floats
    drawn_costs: Floats
    """Open claims by runs; one column without a model."""
    reason: str = ""
    """Why there is no model, and none of what follows."""
    threshold: Floats | None = None
    reserve: Floats | None = None
    """By origin: the model's mean, in the large layer."""
    new: Steps | None = None
    """The claims yet to cross, from the threshold on."""
    drawn_new: Steps | None = None
    small: Steps | None = None
    """The other open claims, from paid to incurred. With ``late``, only if a retention is below the threshold."""
    late: Steps | None = None
    """Payments under the threshold such as claims made after each origin's age, weighted to add up to 1 by origin."""


def stand_at_incurred(data: SegmentData, indices: Sequence[str], lowest: float, reason: str) -> Outlook:
    assert data.claims is not None
    known = _keep_reaching(KnownClaims.of(data.claims, data, indices), lowest)
    running = known[(known.incurred != known.paid)[:, 0]]
    count = len(running.origin)
    return Outlook(known, running, np.arange(count), running.incurred, np.ones(count), running.incurred, reason)


def model_outlook(
    model: ClaimModel, capping: Capping, data: SegmentData, indices: Sequence[str], lowest: float
) -> Outlook:
    """``capping`` is that of the model, and ``lowest`` the lowest retention."""
    assert data.claims is not None
    ledger, stream = model.ledger, data.stream("treaties")
    every = KnownClaims.of(data.claims, data, indices)
    is_large = replace(capping, claims=data.claims).is_large
    claims, owner, costs, chances = _list_outcomes(model)
    draws = len(claims) + 2 * model.frequency.unknown.sum()
    runs = int(np.clip(_MOST_DRAWS / max(draws, 1.0), _FEWEST_RUNS, RUNS))
    new, drawn_new = _list_new_claims(model, stream, runs)
    outlook = Outlook(
        _keep_reaching(every, lowest),
        every[np.flatnonzero(is_large)[ledger.positions[claims]]],
        owner,
        costs[:, None],
        chances,
        _draw_costs(owner, costs, chances, stream, runs),
        threshold=ledger.threshold,
        reserve=model.flows(whole=False).sum(axis=1),
        new=new,
        drawn_new=drawn_new,
    )
    if lowest >= ledger.threshold.max():
        return outlook
    small = every[~is_large & (every.incurred != every.paid)[:, 0]]
    small = small[np.argsort(small.origin, kind="stable")]
    end = np.minimum(small.incurred, ledger.threshold[small.origin, None])
    return replace(
        outlook,
        small=Steps(small.origin, small.paid, end, np.ones(len(end)), small.insured),
        late=_sample_late_payments(data.claims, data, ledger.threshold),
    )


def _keep_reaching(claims: KnownClaims, lowest: float) -> KnownClaims:
    reaching = np.flatnonzero((np.maximum(claims.paid, claims.incurred)[:, 0] > lowest) | (lowest == 0))
    return claims[reaching[np.argsort(claims.origin[reaching], kind="stable")]]


def condense_severity(severity: SeverityDistribution, floor: Floats, cap: Floats) -> tuple[Floats, Floats]:
    """For each floor, outcomes of an excess that is above it and is cut at its cap; and their probabilities."""
    hazards = severity.hazard(floor)[:, None] + _HAZARDS
    cap = np.maximum(cap, floor)[:, None]
    low = np.clip(severity.at_hazard(hazards[:, :-1]), floor[:, None], cap)
    high, passing = np.hstack([low[:, 1:], cap]), np.exp(-np.diff(_HAZARDS))
    beyond = np.where(passing > 0, high - low, 0.0) * passing
    return np.clip(low + (severity.mean_beyond(low, high) - beyond) / (1 - passing), low, high), _CHANCES


def _list_outcomes(model: ClaimModel) -> tuple[Integers, Integers, Floats, Floats]:
    """The claims of the ledger that may still pay; then by outcome its claim among them, its cost and its chance."""
    ledger, severity = model.ledger, model.severity.law
    drawn = model.drawn.copy()
    drawn[drawn] = severity.hazard(model.floor[drawn]) < IMPOSSIBLE
    origin = ledger.origin[drawn]
    excess, chances = condense_severity(severity, model.floor[drawn], model.cap[origin])
    large = np.maximum(ledger.threshold[origin, None] + ledger.levels[origin, None] * excess, ledger.paid[drawn, None])
    dropping = model.drop_chance[drawn, None]
    stated = ~(model.drawn | model.compared) & (model.stated != ledger.paid)
    kinds = [
        (model.compared, model.compared_costs, CHANCES),
        (drawn, large, (1 - dropping) * chances),
        (drawn, model.dropped_cost[drawn, None], dropping),
        (stated, model.stated[stated, None], np.ones(1)),
    ]
    position = np.concatenate([np.repeat(np.flatnonzero(mask), costs.shape[1]) for mask, costs, _ in kinds])
    every_cost = np.concatenate([costs.ravel() for _, costs, _ in kinds])
    every_chance = np.concatenate([np.broadcast_to(odds, costs.shape).ravel() for _, costs, odds in kinds])
    order = np.lexsort((every_cost, position))
    claims, owner = np.unique(position[order], return_inverse=True)
    return claims, owner, every_cost[order], every_chance[order]


def _draw_costs(owner: Integers, costs: Floats, chances: Floats, stream: np.random.Generator, runs: int) -> Floats:
    """Each claim takes evenly spaced quantiles in an order of its own, so that few runs give a steady mean."""
    claims = np.arange(owner.max(initial=-1) + 1)[:, None]
    picked = np.searchsorted(np.cumsum(chances), claims + (np.arange(runs) + 0.5) / runs)
    return stream.permuted(costs[picked], axis=1)


def _list_new_claims(model: ClaimModel, stream: np.random.Generator, runs: int) -> tuple[Steps, Steps]:
    """In the runs, an origin has as many rows as it ever has new claims, and a row without one stays at its start."""
    ledger, factors = model.ledger, model.cost_factors
    cap = quotient(model.cap, factors, 0.0)
    excess, chances = condense_severity(model.severity.law, np.zeros(len(cap)), cap)
    costs = ledger.threshold[:, None] + (ledger.levels * factors)[:, None] * excess
    insured = lend_sums_insured(ledger, costs, np.arange(costs.shape[1]))
    weight = np.outer(model.frequency.unknown * (1 - model.drop_out.share), chances)
    origin, outcome = np.nonzero(weight)
    start = ledger.threshold[origin, None]
    exact = Steps(origin, start, costs[origin, outcome, None], weight[origin, outcome], insured[origin, outcome, None])

    counts = stream.binomial(model.frequency.draw(stream, runs)[0], 1 - model.drop_out.share)
    origin = np.repeat(np.arange(len(counts)), counts.max(axis=1))
    row, run = np.nonzero((np.arange(len(origin)) - np.searchsorted(origin, origin))[:, None] < counts[origin])
    outcome = np.searchsorted(np.cumsum(chances), (stream.permutation(len(row)) + 0.5) / max(len(row), 1))
    start = ledger.threshold[origin, None]
    end, sums = np.repeat(start, runs, axis=1), np.full((len(origin), 1), np.nan)
    end[row, run] = costs[origin[row], outcome]
    if ledger.claims.sum_insured is not None:
        sums = np.repeat(sums, runs, axis=1)
        sums[row, run] = insured[origin[row], outcome]
    return exact, Steps(origin, start, end, np.ones(len(origin)), sums)


def _sample_late_payments(claims: Claims, data: SegmentData, threshold: Floats) -> Steps | None:
    """Evenly spaced by amount. Where few payments were made after an origin's age, the next latest join them."""
    calendar = data.calendar
    origin = calendar.origin_of(claims.origin_month)[claims.claim]
    before = claims.paid - claims.movements(claims.paid)
    start, end = (np.clip(each / threshold[origin], 0.0, 1.0) for each in (before, claims.paid))
    if not (rows := np.flatnonzero(end > start + 1e-9)).size:
        return None
    rows = rows[np.lexsort((start[rows], end[rows]))]
    development = (calendar.period_of(claims.month) - calendar.periods_per_origin * origin)[rows]
    latest, sizes = np.sort(development)[-min(_LATE_PAYMENTS, len(rows))], (end - start)[rows]
    levels, picks = (np.arange(_LATE_PAYMENTS) + 0.5) / _LATE_PAYMENTS, []
    for age in calendar.latest_development:
        reached = np.cumsum(sizes * (development >= min(age + 1, latest)))
        picks.append(rows[np.searchsorted(reached, levels * reached[-1])])
    picked, at = np.concatenate(picks), np.repeat(np.arange(calendar.origins), _LATE_PAYMENTS)
    start, end = start[picked] * threshold[at], end[picked] * threshold[at]
    insured = read_sums_insured(claims)[claims.claim[picked]]
    return Steps(at, start[:, None], end[:, None], 1 / (_LATE_PAYMENTS * (end - start)), insured)
