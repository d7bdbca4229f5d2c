"""Settings by development number, which slide to other ages when the columns do (H12)."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, cast

from ...actuarial.development.by_number import read_by_age
from ...actuarial.development.options import DevelopmentOptions, TailCurve
from ...actuarial.large_claims.layers import Layers
from ...actuarial.registry import MethodOptions
from ...actuarial.settings_lines import render_value
from ...actuarial.three_views.options import ThreeViewsOptions
from ...actuarial.triangles.calendar import Calendar
from ...actuarial.triangles.periods import MONTHS_IN, Grain, Month, month_of
from ...actuarial.triangles.segment import Layer, SegmentData
from ...actuarial.triangles.trailing import read_trailing_years
from ..findings import Finding, failing, found, skipped
from ..scope import Scope

_BY_NUMBER = ("select", "user_factors", "exclude", "include", "smooth", "curve_weights", "tail", "pattern")

Grid = tuple[int, Grain]
"""The age of the first column, and the grain of the others."""


def slid_keys(layers: Layers, scope: Scope) -> list[Finding]:
    """A key that is new at this closing was written for today's columns, and passes."""
    data, previous = layers.total, scope.previous
    if previous is None or len(stored := scope.stored("segments", data.name)) != 1:
        return []
    (facts,) = stored.to_dict("records")
    settings, before = scope.settings.segment(data.name), previous.settings.segment(facts["segment"]).methods
    is_split = settings.large_claims.books_layers and layers.large is not None
    tested, slid = 0, dict[str, tuple[str, str]]()
    for name, run in settings.methods.items():
        earlier = dict(_patterns(before[name].options)) if name in before else {}
        for key, options in _patterns(run.options):
            kept = _kept_keys(options, earlier[key]) if key in earlier else {}
            if not kept:
                continue
            tested += len(kept)
            now, then = _grids(data, run.options, facts, name, scope)
            if now == then:
                continue
            layer = run.layer or ("attritional" if is_split else None)
            for setting, value in kept.items():
                line = _line_by_age(data.calendar, then, options, setting, value, layer)
                is_views = isinstance(run.options, ThreeViewsOptions) and key in ("paid", "incurred")
                table = f"methods.{name}" if is_views or not key else f"methods.{name}.{key}"
                words = (
                    f"its first columns were at {_say(then)} months, and are at {_say(now)}. In its place write {line}"
                )
                # A run that takes the chain ladder's keys is corrected with it.
                slid.setdefault(f"{is_views}{line}", (f"{table}.{f'{key}_factors' if is_views else setting}", words))
    if not tested:
        return skipped("H12", data.name, "No key by development number stands since the previous closing.")
    keys, values = [key for key, _ in slid.values()], [words for _, words in slid.values()]
    return [found("H12", data.name, tested, failing("a key by development number points to other ages", keys, values))]


def _patterns(options: MethodOptions) -> Iterator[tuple[str, DevelopmentOptions]]:
    """The choices on each triangle that a run develops, by the key under which they stand."""
    if isinstance(options, DevelopmentOptions):
        yield "", options
    if isinstance(options, ThreeViewsOptions):
        yield "paid", DevelopmentOptions(select=dict(options.paid_factors))
        yield "incurred", DevelopmentOptions(triangle="incurred", select=dict(options.incurred_factors))
    yield from ((key, value) for key, value in options if isinstance(value, DevelopmentOptions))


def _kept_keys(now: DevelopmentOptions, then: DevelopmentOptions) -> dict[str, Any]:
    """Today's keys that name a development which they also named then."""
    return {key: getattr(now, key) for key in _BY_NUMBER if _numbers(now, key) & _numbers(then, key)}


def _numbers(options: DevelopmentOptions, key: str) -> set[object]:
    value = getattr(options, key)
    if key == "tail":
        return {value.last_period} if isinstance(value, TailCurve) and value.last_period else set()
    if key == "pattern" and not isinstance(value, tuple):
        return set()
    if key == "user_factors" and options.average != "user":
        return {step for step, choice in options.select.items() if choice == "user"}
    if key == "select":
        return {step for step, choice in value.items() if choice != "user"}
    return set(range(len(value))) if key in ("pattern", "user_factors") and isinstance(value, tuple) else set(value)


def _grids(
    data: SegmentData, options: MethodOptions, then: Mapping[Any, Any], run: str, scope: Scope
) -> tuple[Grid, Grid]:
    """The columns on which a run works today, and those on which it worked."""
    calendar = data.calendar
    if not isinstance(options, ThreeViewsOptions):
        return (calendar.first_age, calendar.development_grain), (int(then["first_age"]), then["development_grain"])

    def regrained(valuation: Month, grain: Grain, *, trails: bool) -> Grid:
        return (12 if trails else (valuation - calendar.first_origin) % MONTHS_IN[grain] + 1), grain

    assert scope.previous is not None
    notes = scope.stored("notes", data.name)
    trailed = bool(((notes["method"] == run) & (notes["code"] == "trailing_years")).any())
    return (
        regrained(
            scope.month, calendar.origin_grain, trails=options.trailing_years and bool(read_trailing_years(data))
        ),
        regrained(month_of(scope.previous.manifest.valuation), cast(Grain, then["origin_grain"]), trails=trailed),
    )


def _say(grid: Grid) -> str:
    return ", ".join(str(grid[0] + MONTHS_IN[grid[1]] * column) for column in range(3))


def _line_by_age(
    today: Calendar, then: Grid, options: DevelopmentOptions, key: str, value: Any, layer: Layer | None
) -> str:
    """The line, for the same table of the settings, that keeps the ages which the key had."""
    first_age, grain = then
    if key == "pattern":
        shares = {first_age + MONTHS_IN[grain] * column: share for column, share in enumerate(value)}
        return f"pattern = {render_value(shares)}"
    given = {key: value}
    if key == "select":
        given[key] = {step: choice for step, choice in value.items() if choice != "user"}
    if key == "user_factors":
        factors = value if isinstance(value, dict) else dict(enumerate(value))
        given = {
            "select": {step: factors[step] for step in factors if options.select.get(step, options.average) == "user"}
        }
    # Long enough for every number that the key may hold, and with today's origins.
    calendar = replace(today, first_age=first_age, development_grain=grain, developments=1, is_cut=True)
    calendar = replace(calendar, developments=1 if key == "tail" else calendar.latest_period + 1)
    table = read_by_age(calendar, DevelopmentOptions.model_construct(**given), layer)
    kind = {"select": "factors", "user_factors": "factors"}.get(key, key)
    entries = [each.model_dump(mode="json", exclude_defaults=True) for each in getattr(table, kind)]
    return f"development.{options.triangles[0]}.{kind} = {render_value(entries)}"
