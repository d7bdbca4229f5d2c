"""Resolved settings with one judgement taken out or put back, as if the user had edited that one entry.

A replay and an earlier closing have only their resolved settings, so what ``parse_settings`` derives from a key is
derived again here: the choices that a chain ladder lends, and whether the layers are booked.
"""

from typing import Any

from ...actuarial.development.options import DevelopmentOptions
from ...actuarial.entries import Holder, Place, find_entries, remove_entries
from ...actuarial.errors import InputError
from ...actuarial.options import Options, parse_options
from ...actuarial.selection.runs import MethodRun
from ...schemas.settings.closing import SegmentSettings, Settings, asks_for_layers
from ...schemas.settings.scenarios import EITHER_OR
from .listing import Judgement, find_usual, list_run_choices

ABSENT: Any = object()


def remove_judgement(settings: Settings, segment: str, judgement: Judgement) -> Settings:
    """A segment's own key gives way to the closing's, and the closing's to the default."""
    place, scope = judgement.place, settings.segment(segment)
    if place[0] not in SegmentSettings.model_fields:
        return _put(settings, place, ABSENT)
    holder, shared, value = read_at(scope, place[:-1]), read_at(settings, place), ABSENT
    is_inherited = _is_stated(settings, place) and shared is not ABSENT and shared != read_at(scope, place)
    if isinstance(holder, Options):
        key = str(place[-1])
        if is_inherited:
            value = shared
        elif "options" in place and not type(holder).model_fields[key].is_required():
            value = find_usual(scope.plan, scope.methods[str(place[1])], holder)[key]
    is_stated = is_inherited and isinstance(holder, Options)
    changed = put_judgement(settings, segment, place, value, lender=settings, is_stated=is_stated)
    for rival in _list_displaced(settings, scope, place):
        changed = put_judgement(changed, segment, rival, read_at(settings, rival), lender=settings)
    return changed


def _list_displaced(settings: Settings, scope: SegmentSettings, place: Place) -> list[Place]:
    """The closing's keys that the segment's key at a place has displaced, as a threshold does a quantile."""
    groups = (keys for keys in EITHER_OR.get(str(place[0]), ()) if place[-1] in keys and len(place) == 2)
    rivals: list[Place] = [(place[0], key) for keys in groups for key in keys if key != place[-1]]
    return [each for each in rivals if _is_stated(settings, each) and not _is_stated(scope, each)]


def put_judgement(
    settings: Settings, segment: str, place: Place, value: Any, *, lender: SegmentSettings, is_stated: bool = True
) -> Settings:
    """With another value at a place, or ``ABSENT``. Runs that the value names and that are lacking are the lender's."""
    if place[0] not in SegmentSettings.model_fields:
        return _put(settings, place, value)
    before = settings.segment(segment)
    scope = _put(before, place, value)
    if place[0] == "methods":
        scope = _pass_on(before, scope, str(place[1]))
    if place[0] == "large_claims" and (stated := scope.large_claims.stated) is not None and len(place) == 2:
        stated = tuple(key for key in stated if key != place[1]) + (str(place[1]),) * is_stated
        scope = _put(scope, ("large_claims", "stated"), stated)
    named = (*scope.selection.names, *scope.large_claims.names)
    lent = {name: lender.methods[name] for name in named if name not in scope.methods and name in lender.methods}
    scope = scope.model_copy(update={"methods": {**scope.methods, **lent}})
    if _decide_book(before) == before.large_claims.book:
        scope = _put(scope, ("large_claims", "book"), _decide_book(scope))
    return with_scope(settings, segment, scope)


def restore_judgement(settings: Settings, segment: str, judgement: Judgement, then: SegmentSettings) -> Settings:
    """With a judgement that other settings held, ``then``. In a list it comes last."""
    place = judgement.place
    now = settings.segment(segment) if place[0] in SegmentSettings.model_fields else settings
    depth = next(n for n in range(len(place), -1, -1) if n < len(place) and read_at(now, place[:n]) is not ABSENT)
    holder, place, inner = read_at(now, place[:depth]), place[: depth + 1], place[depth + 1 :]
    value = judgement.value
    if inner:
        # The table that held it has gone too, and comes back with this one entry.
        held = read_at(then, place)
        value = remove_entries(held, [found for found, _ in find_entries(held) if found != inner])
    place = (*place[:-1], len(holder)) if isinstance(holder, tuple) else place
    return put_judgement(settings, segment, place, value, lender=then)


def with_scope(settings: Settings, segment: str, scope: SegmentSettings) -> Settings:
    """With other sections for one segment alone."""
    sections: dict[str, Any] = {key: getattr(scope, key) for key in SegmentSettings.model_fields}
    own = SegmentSettings.model_construct(**sections)
    return settings.model_copy(update={"segments": {**settings.segments, segment: own}})


def keep_booked_runs(settings: Settings, segment: str) -> Settings:
    """Without the runs that are only shown. The chain ladders stay, since they lend their patterns."""
    scope = settings.segment(segment)
    named = (*scope.selection.names, *(scope.large_claims.names if scope.large_claims.books_layers else ()))
    runs = {name: run for name, run in scope.methods.items() if name in named or run.method == "chain_ladder"}
    return with_scope(settings, segment, scope.model_copy(update={"methods": runs}))


def read_at(holder: Any, place: Place) -> Any:
    for key in place:
        if isinstance(holder, tuple):
            holder = holder[key] if isinstance(key, int) and key < len(holder) else ABSENT
        elif isinstance(holder, dict):
            holder = holder.get(_match_key(holder, key), ABSENT)
        else:
            holder = vars(holder).get(str(key), ABSENT) if isinstance(holder, Options) else ABSENT
    return holder


def _match_key(table: dict[Any, Any], key: str | int) -> Any:
    """A place spells each key as text, as the file does; a table by development holds numbers."""
    return next((each for each in table if str(each) == key), key)


def _put(holder: Holder, place: Place, value: Any) -> Holder:
    changed: Holder = _put_within(holder, place, value)
    return changed


def _put_within(holder: Any, place: Place, value: Any) -> Any:
    key = place[0]
    if len(place) > 1:
        value = _put_within(read_at(holder, (key,)), place[1:], value)
    if isinstance(holder, tuple) and isinstance(key, int):
        return (*holder[:key], *([] if value is ABSENT else [value]), *holder[key + 1 :])
    if isinstance(holder, dict):
        changed = {**holder, _match_key(holder, key): value}
        return {name: each for name, each in changed.items() if each is not ABSENT}
    if value is ABSENT:
        field = type(holder).model_fields[key]
        if field.is_required():
            raise InputError(f"{key} is required.")
        value = field.get_default(call_default_factory=True)
    return holder.model_copy(update={key: value})


def _pass_on(before: SegmentSettings, after: SegmentSettings, changed: str) -> SegmentSettings:
    """The runs that took a choice over from the changed one follow it. Each is checked again."""
    was, now = before.plan, after.plan

    def follow(run: MethodRun, options: Any) -> Any:
        changes = {key: follow(run, each) for key, each in options if isinstance(each, DevelopmentOptions)}
        old, new = find_usual(was, run, options), find_usual(now, run, options)
        moved = (key for key in old if key != "development" and old[key] != new[key])
        changes |= {key: new[key] for key in moved if getattr(options, key) == old[key]}
        return options.model_copy(update=changes)

    runs = {}
    for name, run in after.methods.items():
        source = before.methods[name]
        options = run.options if name == changed else follow(run, run.options)
        if name == changed and run.pattern_from != source.pattern_from:
            old, new = find_usual(was, source, source.options), find_usual(now, run, options)
            kept = ("development", "triangle")
            options = options.model_copy(update={k: new[k] for k, each in options if k not in kept and each == old[k]})
        if options != source.options:
            options = parse_options(type(options), options.model_dump(mode="json", warnings=False))
        runs[name] = run.model_copy(update={"options": options})
    return after.model_copy(update={"methods": runs})


def _is_stated(scope: SegmentSettings, place: Place) -> bool:
    """Whether the value at a place may be the user's. A run's keys may only be lent to it, and ``book`` derived."""
    if place[0] == "methods":
        run = scope.methods.get(str(place[1]))
        return bool(run and any(each.place == place for each in list_run_choices(scope.plan, str(place[1]), run)))
    if place[0] == "large_claims" and len(place) == 2:
        options, key = scope.large_claims, str(place[1])
        is_set = key != "book" and getattr(options, key) != type(options).model_fields[key].default
        return is_set or key in (options.stated or ())
    return True


def _decide_book(scope: SegmentSettings) -> bool | None:
    large = scope.large_claims
    if large.stated is None or "book" in large.stated:
        return large.book
    given = large.model_dump(exclude_defaults=True) | {key: getattr(large, key) for key in large.stated}
    run = scope.methods.get(large.method)
    keys = {each.place: each for each in list_run_choices(scope.plan, large.method, run)} if run else {}
    layers = {name: {"layer": each.layer} for name, each in scope.methods.items()}
    return large.enabled and asks_for_layers(given, keys, layers, [n for n in scope.selection.names if n in layers])
