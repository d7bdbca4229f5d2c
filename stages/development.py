"""The link ratios and factors behind the patterns of a segment, with every choice marked."""

from collections.abc import Container, Iterator, Mapping

import numpy as np

from ..actuarial.arrays import quotient
from ..actuarial.development import review
from ..actuarial.development.links import IncludedLinks
from ..actuarial.development.options import DevelopmentOptions
from ..actuarial.development.pattern import Development, develop
from ..actuarial.development.sensitivity import sensitivity
from ..actuarial.large_claims.layers import Layers
from ..actuarial.notes import Note, as_remark, info, warning
from ..actuarial.selection.plan import Estimates, Plan
from ..actuarial.triangles.segment import Layer, SegmentData
from ..schemas.tables.development import FACTOR_CANDIDATES, FACTOR_CURVES, FACTOR_TESTS, FACTORS, LINK_RATIOS
from ..schemas.tables.table import Rows
from .context import note_rows


def factor_rows(
    layers: Layers, plan: Plan, estimates: Estimates, booked: Container[tuple[Layer, str]]
) -> Iterator[Rows]:
    for (layer, name), options in _patterns(plan, estimates).items():
        data = layers.by_name[layer]
        development, place = develop(data, options), {"segment": data.name, "layer": layer, "method": name}
        ratios, sensitive = _link_ratios(place, data, development)
        tests, failed = _tests(place, development)
        yield from (ratios, _factors(place, development), *_candidates(place, development), tests)
        notes = sensitive if (layer, name) in booked else map(as_remark, sensitive)
        yield note_rows("methods", data.name, [*notes, *failed], layer, name)


def _patterns(plan: Plan, estimates: Estimates) -> dict[tuple[Layer, str], DevelopmentOptions]:
    """The chain ladders, and the other runs that lay their reserve on a pattern which no chain ladder shows."""
    shown: dict[tuple[Layer, str], DevelopmentOptions] = {}
    for (layer, name), estimate in estimates.items():
        run = plan.methods[name]
        if isinstance(run.options, DevelopmentOptions) and "developed" in estimate.details:
            options = run.options.pattern_options()
            ladder = plan.ladder_options(options.triangle, layer)
            if (
                run.method == "chain_ladder"
                or not plan.ladder(options.triangle, layer)
                or dict(options) != dict(ladder)
            ):
                shown[layer, name] = options
    return shown


def _link_ratios(place: Mapping[str, str], data: SegmentData, development: Development) -> tuple[Rows, list[Note]]:
    selection, calendar = development.selection, development.calendar
    ratios, smoothed = development.link_ratios, selection.pairs.ratios
    skipped = np.isnan(ratios) & (development.options.zero_base == "skip")
    status = np.select([selection.used, selection.excluded, skipped], ["used", "excluded", "skipped"], "outside_window")
    changes = sensitivity(data, development)
    sensitive = 100 * np.abs(changes) > development.options.sensitivity_threshold
    spread = review.scatter(development)[1]
    at = np.nonzero(selection.pairs.known)
    rows = LINK_RATIOS.rows(
        **place,
        origin=np.array(calendar.origin_labels, dtype=object)[at[0]],
        development=at[1],
        ratio=ratios[at],
        smoothed=np.where(np.isclose(smoothed, ratios, rtol=1e-12, atol=0), np.nan, smoothed)[at],
        status=status[at].astype(object),
        deviation=quotient(smoothed - development.factors, np.where(spread > 1e-12, spread, 0.0))[at],
        sensitivity=changes[at],
        sensitive=sensitive[at],
        kept=selection.choices.marked(IncludedLinks)[at],
        reason=review.link_reasons(development)[at],
    )
    message = (
        f"A single link ratio moves the total ultimate by over {development.options.sensitivity_threshold:g}% if it is "
        f"left out or put back: {calendar.describe_cells(sensitive, as_steps=True)}. Look at the claims behind it, and "
        "decide whether it will recur."
    )
    return rows, [warning("sensitive_ratio", message)] if sensitive.any() else []


def _factors(place: Mapping[str, str], development: Development) -> Rows:
    calendar, columns = development.calendar, np.arange(len(development.developed))
    beyond = np.full(len(development.tail_factors) + 1, np.nan)
    simple, weighted = review.scatter(development)
    return FACTORS.rows(
        **place,
        triangle=development.options.triangle,
        development=columns,
        age=calendar.first_age + calendar.development_months * columns,
        factor=np.r_[development.factors, development.tail_factors, np.nan],
        source=[*review.sources(development), None],
        in_tail=(columns >= len(development.factors)) & bool(len(development.tail_factors)),
        to_ultimate=development.to_ultimate,
        developed=development.developed,
        simple_deviation=np.r_[simple, beyond],
        weighted_deviation=np.r_[weighted, beyond],
        judged=np.r_[review.judged_steps(development), False],
        reason=[*review.factor_reasons(development), None],
    )


def _candidates(place: Mapping[str, str], development: Development) -> tuple[Rows, Rows]:
    offered = review.candidates(development)
    factors = np.array(list(offered.values()))
    at = np.nonzero(np.isfinite(factors))
    names = np.array(list(offered), dtype=object)[at[0]]
    curves = (
        {**place, "curve": curve.name, "a": curve.parameters[0], "b": curve.parameters[1], "r_squared": curve.r_squared}
        for curve in review.fitted_curves(development)
    )
    return FACTOR_CANDIDATES.rows(
        **place, candidate=names, development=at[1], factor=factors[at]
    ), FACTOR_CURVES.records(curves)


def _tests(place: Mapping[str, str], development: Development) -> tuple[Rows, list[Note]]:
    tests = review.validate(development)
    flags = tests.flags
    findings = [
        ", ".join(name for name, failed in flags.items() if failed[step]) or "passes"
        if pairs >= review.FEWEST_PAIRS
        else "too few points"
        for step, pairs in enumerate(tests.pairs)
    ]
    rows = FACTOR_TESTS.rows(**place, development=np.arange(len(findings)), finding=findings, **vars(tests))
    failures = "; ".join(
        f"{name} at {development.calendar.describe_steps(failed)}" for name, failed in flags.items() if failed.any()
    )
    message = (
        f"Tests of the link ratios cast doubt on the chain ladder's assumptions: {failures}. Among so many tests some "
        "fail by chance."
    )
    return rows, [info("factor_tests", message)] if failures else []
