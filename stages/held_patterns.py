"""The patterns of the previous closing, for the settings that hold them."""

import json
from collections.abc import Iterator

from ..actuarial.development.judgements import HeldPattern, PastPattern
from ..actuarial.entries import JudgementEntry, Place, find_entries, replace_entries
from ..schemas.manifest import Closing
from ..schemas.settings.closing import Settings
from ..schemas.tables.development import FACTORS
from ..schemas.tables.selection import ASSUMPTIONS, WEIGHTS


def hold_patterns(settings: Settings, previous: Closing | None) -> Settings:
    """Give each ``pattern = "previous"`` its shares by age, so that no method needs to know of the earlier closing."""
    held = [(place, entry) for place, entry in find_entries(settings) if isinstance(entry, HeldPattern)]
    if previous is None or not held:
        return settings
    triangles = {str(place[-4]) for place, _ in held}
    past = {name: _rename(list(_read_patterns(previous, name)), settings) for name in triangles}
    filled: dict[Place, JudgementEntry | None] = {}
    for place, entry in held:
        own = (each for each in past[str(place[-4])] if place[0] != "segments" or each.segment == place[1])
        filled[place] = entry.model_copy(update={"patterns": tuple(own)})
    return replace_entries(settings, filled)


def _rename(patterns: list[PastPattern], settings: Settings) -> list[PastPattern]:
    """Under today's names. Segments that have been merged had no one pattern."""
    names = {each.segment: settings.quality.former_segments.get(each.segment, each.segment) for each in patterns}
    merged = {name for name in names.values() if list(names.values()).count(name) > 1}
    return [
        each.model_copy(update={"segment": names[each.segment]})
        for each in patterns
        if names[each.segment] not in merged
    ]


def _read_patterns(closing: Closing, triangle: str) -> Iterator[PastPattern]:
    """Each run's own, and for each layer that of the booked run with the most weight, else of its chain ladder."""
    weights = closing.tables[WEIGHTS.name].groupby(["segment", "layer", "method"])["weight"].sum().to_dict()
    booked: dict[tuple[str, str], PastPattern] = {}

    def weight(pattern: PastPattern) -> float:
        return float(weights.get((pattern.segment, pattern.layer, pattern.run), 0.0))

    for each in (*_read_factors(closing, triangle), *_read_three_views(closing, triangle)):
        yield each
        if weight(each) > weight(booked.setdefault((each.segment, each.layer), each)):
            booked[each.segment, each.layer] = each
    yield from (each.model_copy(update={"run": ""}) for each in booked.values())


def _read_factors(closing: Closing, triangle: str) -> Iterator[PastPattern]:
    factors = closing.tables[FACTORS.name]
    for (segment, layer, run), rows in factors[factors["triangle"] == triangle].groupby(
        ["segment", "layer", "method"], sort=False
    ):
        developed = dict(zip(rows["age"].tolist(), rows["developed"].tolist(), strict=True))
        place = {"segment": segment, "layer": layer, "run": run}
        yield PastPattern.model_validate({**place, "developed": developed, "has_tail": bool(rows["in_tail"].any())})


def _read_three_views(closing: Closing, triangle: str) -> Iterator[PastPattern]:
    for row in closing.tables[ASSUMPTIONS.name].dropna(subset="options").to_dict("records"):
        pinned = json.loads(row["options"]).get("pinned")
        if isinstance(pinned, dict) and triangle in ("paid", "incurred") and pinned.get(triangle):
            shares = zip(pinned["ages"], pinned[triangle]["developed"], strict=True)
            developed = {age: share for age, share in shares if share > 0}
            yield PastPattern(segment=row["segment"], layer=row["layer"], run=row["method"], developed=developed)
