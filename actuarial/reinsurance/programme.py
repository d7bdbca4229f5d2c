"""The treaties together: which of them cannot stand side by side, and which segments must be ceded at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, groupby

from ..errors import InputError, listed, nearest
from .treaty import Treaty


@dataclass(frozen=True)
class Programme:
    """Segments that share a retention or a limit, with their treaties in inuring order."""

    segments: tuple[str, ...]
    treaties: tuple[Treaty, ...]

    @property
    def title(self) -> str:
        return " + ".join(self.segments)

    def find_treaties(self, segment: str) -> tuple[Treaty, ...]:
        return tuple(each for each in self.treaties if each.covers(segment))


def split_programme(treaties: Sequence[Treaty], segments: Sequence[str]) -> list[Programme]:
    """The smallest parts that can be ceded each by itself. A segment without a treaty is in none."""
    for treaty in treaties if segments else ():
        if unknown := [name for name in treaty.segments or () if name not in segments]:
            raise InputError(
                f'The {treaty.title} covers "{unknown[0]}", and there is no such segment. '
                f"{nearest(unknown[0], segments)}"
            )
    groups = [{name} for name in segments if any(each.covers(name) for each in treaties)]
    for treaty in treaties:
        if treaty.kind == "event" or treaty.has_annual_terms:
            linked = [group for group in groups if any(map(treaty.covers, group))]
            groups = [group for group in groups if group not in linked] + [set().union(*linked)] * bool(linked)
    ordered = [tuple(name for name in segments if name in group) for group in groups]
    ordered.sort(key=lambda names: segments.index(names[0]))
    return [Programme(names, tuple(each for each in treaties if any(map(each.covers, names)))) for names in ordered]


def find_conflict(treaties: Sequence[Treaty]) -> str:
    """The first reason why these treaties cannot hold together; empty if there is none."""
    names = [each.name for each in treaties]
    if repeated := sorted({name for name in names if names.count(name) > 1}):
        return f'Two treaties are called "{repeated[0]}". Give each its own name, such as one with its years.'
    for one, other in combinations(treaties, 2):
        for name in one.reinsurers.keys() & other.reinsurers.keys():
            here, there = one.reinsurers[name], other.reinsurers[name]
            if (here.default_probability, here.kind) != (there.default_probability, there.kind):
                return f'The {one.title} and the {other.title} rate the reinsurer "{name}" differently. Correct one.'
    segments = dict.fromkeys(name for each in treaties for name in each.segments or ("",))
    for segment in segments:
        for month in sorted({month for each in treaties for month in each.months}):
            inuring = [each for each in treaties if each.covers(segment) and each.months[0] <= month < each.months[1]]
            if conflict := _find_misorder(inuring) or _find_overlap(inuring):
                return conflict
    return ""


def _find_misorder(inuring: Sequence[Treaty]) -> str:
    for first, later in combinations(inuring, 2):
        if first.kind == "stop_loss" and later.needs_claims:
            return (
                f"The {first.title} comes before the {later.title}, but what a stop loss leaves belongs to no claim. "
                "List the stop loss after it."
            )
    return ""


def _find_overlap(inuring: Sequence[Treaty]) -> str:
    for _, members in groupby(inuring, lambda each: each.kind):
        tower = [each for each in members if not each.is_proportional]
        titles = listed(f'"{each.name}"' for each in tower)
        if len({(each.attachment_ratio is None, each.index) for each in tower}) > 1:
            return (
                f"The treaties {titles} form a tower, and could overlap: give all of them the same index, and all "
                "amounts or all loss ratios."
            )
        for treaty in tower:
            level = treaty.layer[0] * (1 + 1e-12)
            paying = [each for each in tower if each.layer[0] <= level < sum(each.layer)]
            if sum(each.placed for each in paying) > 1 + 1e-9:
                layers = " and ".join(f"the {each.title} ({each.describe()})" for each in paying)
                return (
                    f"{layers[0].upper()}{layers[1:]} overlap, so a loss would be ceded twice. Change a retention, a "
                    "limit or the origins, or give each its share as placed."
                )
    return ""
