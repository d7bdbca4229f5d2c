"""The attritional / large split of a segment, and the workings of the methods that reserve claim by claim."""

from collections.abc import Iterator

import numpy as np

from ..actuarial.arrays import Floats, Integers, quotient
from ..actuarial.large_claims.diagnostics import fit_plot, tail_points
from ..actuarial.large_claims.experience import CHANCES, read_quantile
from ..actuarial.large_claims.goodness import STATISTICS
from ..actuarial.large_claims.layers import LargeLayer, Layers
from ..actuarial.large_claims.ledger import open_claims
from ..actuarial.large_claims.model import ClaimModel
from ..actuarial.large_claims.projection import ClaimEstimate
from ..actuarial.large_claims.severity import refit_stream
from ..actuarial.large_claims.split import split
from ..actuarial.large_claims.threshold import claim_amounts, exceeds, threshold_sample
from ..actuarial.notes import Note, info, show_amount, warning
from ..actuarial.selection.plan import Estimates
from ..actuarial.triangles.periods import month_of
from ..actuarial.triangles.segment import SegmentData
from ..schemas.tables.large_claims import (
    CLAIM_RESERVE_PARTS,
    LARGE_CLAIM_RESERVES,
    LARGE_CLAIMS,
    PEER_CLASSES,
    SEVERITY_FITS,
    SEVERITY_PLOTS,
    SEVERITY_QUANTILES,
    THRESHOLD_DIAGNOSTICS,
    THRESHOLDS,
)
from ..schemas.tables.table import Rows
from .context import Context, Outcome, not_run, note_rows

STAGE = "split"

_FAMILY_POINTS = 24


def split_segment(context: Context, data: SegmentData) -> Outcome[Layers]:
    """With ``scope = "global"``, ``data`` must hold its peers."""
    options = context.settings.segment(data.name).large_claims
    layers = split(data, options)
    if not isinstance(large := layers.large, LargeLayer) or (threshold := layers.threshold) is None:
        if not options.enabled:
            reason = "The split is turned off. Remove enabled = false from [large_claims] to have it."
        elif data.claims is None:
            reason = "Ready-made triangles cannot be split. Supply the transactions under [claims] to have it."
        else:
            reason = "No claim has a positive amount, so there is no quantile to take for a threshold."
        return Outcome(layers, [not_run(STAGE, data.name, reason), note_rows(STAGE, data.name, layers.notes)])
    amounts, previous = claim_amounts(data, options), _previous_threshold(context, data.name)
    points = tail_points(amounts, data.conventions.quantile_method)
    notes = [*layers.notes, *_remarks(threshold, amounts, previous)]
    rows = [
        _threshold_row(large, threshold, amounts, previous),
        THRESHOLD_DIAGNOSTICS.records(
            {"segment": data.name, "point": number, "quantile": level, **vars(point)}
            for number, (level, point) in enumerate(points, start=1)
        ),
        _large_claims(context, large),
        note_rows(STAGE, data.name, notes if options.books_layers else (info(n.code, n.message) for n in notes)),
    ]
    return Outcome(layers, rows)


def claim_model_rows(context: Context, layers: Layers, estimates: Estimates) -> list[Rows]:
    """The fits, single claims and parts of each claim-by-claim estimate; no rows if there is none."""
    rows: list[Rows] = []
    for (layer, name), estimate in estimates.items():
        if isinstance(estimate, ClaimEstimate) and (model := estimate.model) is not None:
            data = layers.by_name[layer]
            place = {"segment": data.name, "layer": layer, "method": name}
            rows += [
                SEVERITY_FITS.records({**place, **fit} for fit in _fits(data, model)),
                SEVERITY_PLOTS.rows(**place, **fit_plot(model.severity.fit.sample, model.severity.law)),
                *(SEVERITY_QUANTILES.rows(**place, **points) for points in _plot_families(model)),
                PEER_CLASSES.records({**place, **row} for row in _describe_classes(model)),
                CLAIM_RESERVE_PARTS.records({**place, **part} for part in _parts(estimate, context.settings.levels)),
                *_single_claims(data, name, model),
            ]
    return rows


def _previous_threshold(context: Context, segment: str) -> float | None:
    if context.previous is None:
        return None
    stored = context.previous.tables[THRESHOLDS.name]
    return next(map(float, stored.loc[stored["segment"] == segment, "threshold"]), None)


def _threshold_row(large: LargeLayer, threshold: float, amounts: Floats, previous: float | None) -> Rows:
    options, above = large.rule, amounts[exceeds(amounts, threshold)]
    fixed = options.threshold is not None
    return THRESHOLDS.rows(
        segment=large.name,
        threshold=threshold,
        claims_above=len(above),
        previous_threshold=previous,
        quantile=None if fixed else options.quantile,
        scope=None if fixed else options.scope,
        basis=options.basis if "case_reserve" in large.triangles else "paid",
        mode=options.mode,
        sample_size=len(threshold_sample(large, options) if options.needs_peers else amounts),
        claims_crossed=large.capping.is_large.sum(),
        claim_share=quotient(len(above), len(amounts)),
        amount_share=quotient(above.sum(), amounts.sum()),
        excess_share=quotient((above - threshold).sum(), amounts.sum()),
    )


def _remarks(threshold: float, amounts: Floats, previous: float | None) -> Iterator[Note]:
    if (tied := int((~exceeds(amounts, threshold) & ~exceeds(threshold, amounts)).sum())) > 1:
        message = (
            f"{tied:,} claims stand exactly at the threshold of {show_amount(threshold)}. They count as attritional. "
            "If that amount is a standard estimate or a limit, move the threshold off it."
        )
        yield warning("ties_at_threshold", message)
    if previous is not None and previous != threshold:
        message = (
            f"The threshold has moved from {previous:,.2f} to {threshold:,.2f}, and the whole history is split "
            "again with it. A fixed threshold keeps the layers comparable between closings."
        )
        yield info("threshold_moved", message)


def _large_claims(context: Context, large: LargeLayer) -> Rows:
    capping, calendar = large.capping, large.calendar
    claims, wanted = capping.claims, capping.is_large
    last, origin = claims.last_rows[wanted], capping.origin[wanted]
    case = claims.case_reserve
    incurred = claims.paid if case is None else claims.paid + case
    periods = np.array([calendar.period_label(period) for period in range(calendar.latest_period + 1)])
    since = month_of(context.previous.manifest.valuation) if context.previous else None
    columns = {
        "claim": claims.ids[wanted].astype(str),
        "origin": np.array(calendar.origin_labels)[origin],
        "period": periods[calendar.period_of(capping.crossing_month)],
        "new": None if since is None else capping.crossing_month > since,
        "open": open_claims(claims, calendar)[wanted],
        "threshold": capping.threshold[origin],
        "paid": claims.paid[last],
        "case_reserve": None if case is None else case[last],
        "large_paid": capping.large_part(claims.paid)[last],
        "large_incurred": None if case is None else capping.large_part(incurred)[last],
        "moved": capping.moved,
    }
    order = np.lexsort((claims.ids[wanted].astype(str), -incurred[last]))
    return LARGE_CLAIMS.rows(
        segment=large.name,
        rank=np.arange(1, len(order) + 1),
        **{name: values[order] for name, values in columns.items() if values is not None},
    )


def _fits(data: SegmentData, model: ClaimModel) -> Iterator[dict[str, object]]:
    severity = model.severity
    for fit in severity.rivals or (severity.fit,):
        sample = fit.sample
        row: dict[str, object] = {
            "family": fit.family,
            "chosen": fit is severity.fit,
            "claims": len(sample.excesses),
            "censored": sample.censored.sum(),
            "sample_mean": sample.mean if sample.final.size else None,
            "mean": fit.mean if np.isfinite(fit.mean) else None,
            "aic": fit.aic if severity.rivals else None,
            "objection": fit.objection(model.options) or None,
            **fit.named_parameters,
        }
        if severity.rivals and (test := fit.test):
            p_values = test.p_values(model.options.gof_simulations, refit_stream(data, fit.family))
            for name, value, p_value in zip(STATISTICS, test.observed, p_values, strict=True):
                row |= {name: value, f"{name}_p": p_value}
        yield row


def _plot_families(model: ClaimModel) -> Iterator[dict[str, object]]:
    for fit in model.severity.rivals:
        points = fit_plot(fit.sample, fit.law, _FAMILY_POINTS)
        yield {"family": fit.family, **{name: points[name] for name in ("rank", "excess", "fitted_excess")}}


def _describe_classes(model: ClaimModel) -> Iterator[dict[str, object]]:
    ledger, outcomes = model.ledger, model.outcomes
    if outcomes is None:
        return
    for number, (found, rows) in enumerate(outcomes.classes, start=1):
        rows = rows[model.compared[outcomes.claims[rows]]]
        if (claims := outcomes.claims[rows]).size:
            then = found.states
            yield {
                "peer_class": number,
                "age": found.age,
                "peers": len(found.peers),
                "peer_paid": then.paid.mean(),
                "peer_case_reserve": None if then.case_reserve is None else then.case_reserve.mean(),
                "peer_paid_since": found.since.mean(),
                "peer_to_come": (found.later - found.since).mean(),
                "claims": len(claims),
                "paid": ledger.paid[claims].mean(),
                "case_reserve": None if ledger.case_reserve is None else ledger.case_reserve[claims].mean(),
                "to_come": (outcomes.costs[rows] @ CHANCES - ledger.paid[claims]).mean(),
                "reserve": model.claim_reserves[claims].sum(),
            }


def _describe_outcomes(model: ClaimModel, shown: Integers) -> dict[str, Floats]:
    """Empty for the claims that are not valued by similar ones."""
    if (outcomes := model.outcomes) is None:
        return {}
    columns, costs = np.full((4, len(model.ledger)), np.nan), outcomes.costs
    for number, (_, rows) in enumerate(outcomes.classes, start=1):
        columns[0, outcomes.claims[rows]] = number
    columns[1:, outcomes.claims] = costs @ CHANCES, read_quantile(costs, 0.05), read_quantile(costs, 0.95)
    names = ("peer_class", "ultimate", "ultimate_low", "ultimate_high")
    return dict(zip(names, np.where(model.compared, columns, np.nan)[:, shown], strict=True))


def _parts(estimate: ClaimEstimate, levels: tuple[float, ...]) -> Iterator[dict[str, object]]:
    for part, (mean, distribution) in estimate.parts.items():
        if distribution is None:
            yield {"part": part, "mean": mean}
            continue
        deviation = None if estimate.total_standard_error is None else distribution.standard_deviation
        shown = sorted({0.5, *levels})
        for level, quantile in zip(shown, distribution.quantile(shown), strict=True):
            yield {
                "part": part,
                "level": level,
                "mean": mean,
                "standard_deviation": deviation,
                "value_at_risk": quantile,
                "tail_value_at_risk": distribution.tail_mean(level),
            }


def _single_claims(data: SegmentData, name: str, model: ClaimModel) -> Iterator[Rows]:
    ledger = model.ledger
    shown = np.flatnonzero(model.treatment != "closed" if data.layer == "large" else model.treatment == "entered")
    ids = ledger.ids[shown].astype(str)
    order = np.lexsort((ids, -model.claim_reserves[shown]))
    ids, shown = ids[order], shown[order]
    origins = np.array(data.calendar.origin_labels)[ledger.origin[shown]]
    if data.layer == "large":
        yield LARGE_CLAIM_RESERVES.rows(
            segment=data.name,
            method=name,
            rank=np.arange(1, len(ids) + 1),
            claim=ids,
            origin=origins,
            treatment=model.treatment[shown],
            case_reserve=None if ledger.case_reserve is None else model.case_reserves[shown],
            reserve=model.claim_reserves[shown],
            **_describe_outcomes(model, shown),
        )
