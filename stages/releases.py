"""What an upgrade moves: the previous closing, booked again with this release's corrections and defaults."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..actuarial.errors import ClosebookError
from ..actuarial.notes import warning
from ..actuarial.options import Options
from ..records.reproduction import find_corrections
from ..schemas.manifest import Closing
from ..schemas.releases.kinds import ChangedDefault
from ..schemas.releases.registry import list_changes
from ..schemas.settings.closing import SegmentSettings, Settings
from ..schemas.tables.releases import RELEASE_EFFECTS
from ..schemas.tables.selection import BOOKED
from ..schemas.tables.table import Rows
from .context import Context, Outcome, note_rows
from .movement.stored import present_names

STAGE = "release"

Rebook = Callable[[Closing, Sequence[Settings]], Sequence[pd.DataFrame]]
"""The table ``booked`` of a stored closing's data, under each of some settings."""

_ROUNDING = 0.005


@dataclass(frozen=True)
class ReleaseEffect:
    """What one change adds to a segment's undiscounted reserve, on the previous closing's data and exchange rates."""

    segment: str
    """Under today's name."""
    change: str
    reason: str
    by_origin: dict[str, float]

    @property
    def amount(self) -> float:
        return sum(self.by_origin.values())


def measure_release(context: Context, rebook: Rebook) -> Outcome[tuple[ReleaseEffect, ...]]:
    """The effects in the order in which they are applied. A default that today's settings undo has none."""
    previous = context.previous
    if previous is None or (release := previous.manifest.product_version) == context.release:
        return Outcome(())
    steps = list(_list_steps(context, previous))
    try:
        tables = rebook(previous, [settings for _, _, settings in steps])
    except ClosebookError as reason:
        message = (
            f"Closebook {release} stored {previous.manifest.id}, and this release cannot book it again. The movement "
            f"since then may include changes of Closebook's own, whose amount is not known. {reason}"
        )
        return Outcome((), [note_rows(STAGE, None, [warning("release_unmeasured", message)])])
    names, effects = present_names(context, previous), []
    stored = before = _sum_reserves(previous.tables[BOOKED.name], names)
    for (change, reason_given, _), table in zip(steps, tables, strict=True):
        after = _sum_reserves(table, names)
        moved, before = after.sub(before, fill_value=0.0), after
        for segment in moved.index.unique("segment"):
            if (own := moved.xs(segment)).abs().max() > _ROUNDING:
                effects.append(ReleaseEffect(segment, change, reason_given, dict(zip(own.index, own, strict=True))))
    return Outcome(tuple(effects), _describe(effects, previous, stored.groupby("segment").sum()))


def adopt_defaults(context: Context, previous: Closing) -> Settings:
    """The previous closing's settings, with those of today's defaults that its release lacked."""
    if previous.manifest.product_version == context.release:
        return previous.settings
    *_, (_, _, settings) = _list_steps(context, previous)
    return settings


def _list_steps(context: Context, previous: Closing) -> Iterator[tuple[str, str, Settings]]:
    """The previous settings as they were, then with one more of today's defaults at each step."""
    names, settings = present_names(context, previous), previous.settings
    corrections = " ".join(each.summary for each in find_corrections(previous))
    yield "corrections", corrections or "This release, or its libraries, compute the same settings otherwise.", settings
    for default in list_changes(ChangedDefault, previous.manifest.product_version):
        scopes = {}
        for former, name in names.items():
            then, now = settings.segment(former), context.settings.segment(name)
            sections = {
                key: _adopt(getattr(then, key), getattr(now, key), default) for key in SegmentSettings.model_fields
            }
            scopes[former] = SegmentSettings.model_construct(**sections)
        if not default.is_after(context.release):
            settings = settings.model_copy(update={"segments": {**settings.segments, **scopes}})
            yield default.name, default.summary, settings


def _adopt(then: Any, now: Any, default: ChangedDefault) -> Any:
    """``then`` with the value that ``now`` has, wherever it held the former default."""
    if isinstance(then, dict):
        return {
            key: _adopt(each, now.get(key) if isinstance(now, dict) else None, default) for key, each in then.items()
        }
    if not isinstance(then, Options) or type(now) is not type(then):
        return then
    changes = {key: _adopt(each, getattr(now, key), default) for key, each in then}
    if isinstance(then, default.options) and getattr(then, default.key) == default.former:
        changes[default.key] = getattr(now, default.key)
    return then.model_copy(update=changes)


def _sum_reserves(booked: pd.DataFrame, names: dict[str, str]) -> "pd.Series[float]":
    renamed = booked.assign(segment=[names.get(each, each) for each in booked["segment"]])
    return renamed.groupby(["segment", "origin"], sort=False)["reserve"].sum()


def _describe(effects: Sequence[ReleaseEffect], previous: Closing, stored: "pd.Series[float]") -> Iterator[Rows]:
    for each in effects:
        place = {"segment": each.segment, "change": each.change, "reason": each.reason}
        yield RELEASE_EFFECTS.rows(**place, origin=list(each.by_origin), amount=list(each.by_origin.values()))
    for segment in dict.fromkeys(each.segment for each in effects):
        own = [each for each in effects if each.segment == segment]
        causes = " ".join(f"{each.reason.removesuffix('.')} ({each.amount:+,.0f})." for each in own)
        message = (
            f"On the data of {previous.manifest.valuation}, the upgrade from Closebook "
            f"{previous.manifest.product_version} moves the reserve of {stored.get(segment, 0.0):,.0f} by "
            f"{sum(each.amount for each in own):+,.0f}, which is part of the movement since. {causes} "
            "The manual's page on upgrading says how to keep a former default."
        )
        yield note_rows(STAGE, segment, [warning("release_changed", message)])
