"""The expected recoveries of a programme. A term that is not linear is applied to outcomes, never to their mean.

Terms on single claims are applied to every outcome with its probability, so their mean is exact. Annual terms are
applied to simulated years, once these have been moved onto that exact mean.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, quotient
from ..cash_flows.booked import BookedFlows
from ..range.booked import BookedRange
from ..range.dependence import copula_scores, in_order_of
from ..range.distributions import Distribution
from ..selection.plan import Booking
from .cession import Cession
from .cover import Cover, locate_cells
from .future import Future
from .history import CededHistory
from .indexation import find_lowest_retention, list_indices
from .inuring import Recovery, apply_treaties, settle_years
from .outlook import RUNS, Outlook
from .ranges import correlate_origins, narrow_range, relate_outcomes, spread_origins


@dataclass(frozen=True, eq=False)
class CededSegment:
    """All that is booked and modelled for one segment of a programme."""

    booking: Booking
    booked: BookedFlows
    outlook: Outlook | None
    scale: Floats
    distribution: Distribution | None
    by_origin: BookedRange | None = None
    """The range with its parts, where an annual term needs it."""


def scale_model(outlook: Outlook | None, booking: Booking, in_layers: Booking | None) -> Floats:
    """By origin: what is booked for the large claims, over the model's mean.

    An unsplit reserve is shared between the layers as ``in_layers`` shares it. Without that, the large claims keep the
    model's mean as far as the booked reserve goes.
    """
    booked = np.maximum(booking.by_methods.total.reserve, 0.0)
    if outlook is None or outlook.reserve is None:
        return np.ones(len(booked))
    if "large" in booking.parts:
        return np.maximum(quotient(booking.parts["large"].reserve, outlook.reserve, 1.0), 0.0)
    modelled = np.maximum(outlook.reserve, 0.0)
    if in_layers is None:
        return np.minimum(quotient(booked, modelled, 1.0), 1.0)
    attritional = np.maximum(in_layers.parts["attritional"].reserve, 0.0)
    return np.where(modelled > 0, quotient(booked, attritional + modelled, 1.0), 1.0)


def project_cessions(history: CededHistory, segments: Sequence[CededSegment], correlation: Floats) -> list[Cession]:
    """``correlation`` is that between the segments' reserves."""
    covers, places = history.covers, locate_cells([each.booked.data for each in segments])
    treaties, quarters = [cover.treaty for cover in covers], max(each.booked.flows.shape[1] for each in segments)
    futures = [
        Future(
            each.booking,
            each.booked,
            each.outlook,
            each.scale,
            at.stop - len(each.scale),
            places[-1].stop,
            quarters,
            list_indices(treaties, each.booked.data),
            find_lowest_retention(treaties, each.booked.data),
        )
        for each, at in zip(segments, places, strict=True)
    ]
    needs_claims = any(each.needs_claims for each in treaties)
    runs, simulated = np.zeros((places[-1].stop, 1)), list[Recovery]()
    if any(each.kind != "quota_share" for each in treaties):
        runs, simulated = _simulate(covers, segments, futures, correlation)
    subjects = {cover.treaty.name: each.subject for cover, each in zip(covers, simulated, strict=False)}

    def settle(cover: Cover, totals: Floats) -> tuple[Floats, Floats]:
        subject = subjects[cover.treaty.name]
        assert subject is not None
        return _settle_expected(cover, totals, subject)

    blocks = [block for each in futures if needs_claims for block in each.list_expected()]
    expected = apply_treaties(covers, np.vstack([each.totals for each in futures]), blocks, settle)
    flows = _drop_dust(np.array([each.ceded for each in expected]))
    premiums = _drop_dust(np.array([each.reinstatement_premium for each in expected]))
    net_runs = runs - sum(each.ceded for each in simulated)
    cessions = []
    for segment, at in zip(segments, places, strict=True):
        data = segment.booked.data
        own = [number for number, each in enumerate(treaties) if each.covers(data.name)]
        past = (own, at, slice(-data.calendar.latest_period - 1, None))
        net = segment.booking.reserve - float(flows[own, at].sum())
        if (booked := segment.distribution) is None:
            net_range = None
        elif simulated:
            totals = runs[at].sum(axis=0), net_runs[at].sum(axis=0)
            net_range = narrow_range(booked, *totals, net, data.conventions.simulations)
        else:
            kept = float(np.clip(quotient(net, booked.mean, 1.0), 0.0, 1.0))
            net_range = booked.rescaled(kept, net - kept * booked.mean)
        cessions.append(
            Cession(
                tuple(treaties[number] for number in own),
                np.array([covers[number].cells[at] for number in own]),
                history.paid[past],
                history.incurred[past] - history.paid[past],
                history.reinstatement_premium[past],
                flows[own, at],
                premiums[own, at],
                1 - np.prod([1 - cover.share[at] for cover in covers], axis=0),
                net_range,
            )
        )
    return cessions


def _drop_dust(to_date: Floats) -> Floats:
    """The flows of amounts to date, without what rounding leaves where claims are added and taken out again."""
    flows = np.diff(to_date)
    return np.where(np.abs(flows) > 1e-13 * np.abs(to_date[..., 1:]) + 1e-9, flows, 0.0)


def _simulate(
    covers: Sequence[Cover], segments: Sequence[CededSegment], futures: Sequence[Future], correlation: Floats
) -> tuple[Floats, list[Recovery]]:
    """The final totals as cells by runs, and what the treaties take of them."""
    modelled = [each.outlook.drawn_costs.shape[1] for each in segments if each.outlook and not each.outlook.reason]
    runs = min(modelled, default=RUNS)
    streams = [each.booked.data.stream("treaty years") for each in segments]
    shocks = copula_scores(np.array([stream.standard_normal(runs) for stream in streams]), correlation)
    totals, blocks = [], []
    for segment, future, stream, shock in zip(segments, futures, streams, shocks, strict=True):
        reserve = segment.booked.ultimate - segment.booked.paid
        factors = np.tile(relate_outcomes(segment.distribution, runs), (len(reserve), 1))
        if segment.by_origin is not None:
            factors[-len(segment.scale) :] = spread_origins(segment.booking, segment.by_origin, runs)
        deviation = segment.distribution.standard_deviation if segment.distribution else 0.0
        shared = correlate_origins(factors.std(axis=1) * np.abs(reserve), deviation)
        scores = np.sqrt(shared) * shock + np.sqrt(1 - shared) * stream.standard_normal(factors.shape)
        factors = in_order_of(factors, scores if shared < 1 else np.broadcast_to(shock, factors.shape))
        own, claims = future.list_simulated(future.unmodelled[:, None] * factors)
        totals.append(own)
        blocks += claims
    gross = np.vstack(totals)
    return gross, apply_treaties(covers, gross, blocks)


def _settle_expected(cover: Cover, totals: Floats, runs: Floats) -> tuple[Floats, Floats]:
    """``totals`` are the exact means, as years by dates from today on, and ``runs`` the simulated final totals."""
    recovered, premiums = settle_years(cover, totals)
    for year in np.flatnonzero(np.ptp(runs, axis=1) > 0):
        today, future = totals[year, 0], totals[year, -1] - totals[year, 0]
        spread = runs[year] - runs[year].mean()
        # Scaling keeps the runs in which the layer loses nothing more at nil, where a shift would not.
        factor = float(quotient(future, runs[year].mean() - today, 1.0))
        spread *= factor if 0.5 <= factor <= 2 else 1.0
        reached = np.clip(quotient(totals[year] - today, future, 1.0), 0.0, 1.0)
        reached[0] = 0.0
        premium = cover.premium if isinstance(cover.premium, float) else cover.premium[year]
        outcomes = cover.treaty.cede_year(totals[year, :, None] + np.outer(reached, spread), premium)
        recovered[year] = outcomes.mean(axis=1)
        if cover.treaty.reinstatement_premium:
            premiums[year] = cover.treaty.charge_reinstatements(outcomes).mean(axis=1)
    return recovered, premiums
