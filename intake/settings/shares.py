"""Which segments read which section: the closing's, or one of their own."""

from collections.abc import Callable, Collection, Hashable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import pandas as pd

from ...actuarial.errors import listed
from ...schemas.inputs import ONLY_SEGMENT
from ...schemas.settings.closing import InputSettings, Settings
from ...schemas.settings.inputs import ReadingOptions
from ..values.fields import constant
from ..values.names import plain
from ..values.reader import Reader, stack

Section = TypeVar("Section", bound=ReadingOptions)


@dataclass(frozen=True)
class Share(Generic[Section]):
    section: Section
    scope: InputSettings
    owners: tuple[str, ...] = ()
    """The segments whose own section this is; none for the closing's."""
    others: tuple[str, ...] = ()
    """For the closing's section: the segments that do not read it."""

    def serves(self, segment: str) -> bool:
        return segment in self.owners if self.owners else segment not in self.others


def shares_of(
    settings: Settings,
    section_of: Callable[[InputSettings], Section | None],
    also: Callable[[InputSettings], Hashable] = lambda scope: None,
) -> list[Share[Section]]:
    """One share for each distinct section, and for each distinct value of what ``also`` shapes its reading."""

    def key(scope: InputSettings) -> Hashable:
        section = section_of(scope)
        return section and (section.model_dump_json(), also(scope))

    groups: dict[Hashable, list[str]] = {}
    for name in settings.with_own_inputs:
        if (own := key(settings.segment(name))) != key(settings):
            groups.setdefault(own, []).append(name)
    others = tuple(name for names in groups.values() for name in names)
    scopes = [(settings, (), others), *((settings.segment(names[0]), tuple(names), ()) for names in groups.values())]
    return [Share(section, scope, *names) for scope, *names in scopes if (section := section_of(scope))]


def own_rows(
    reader: Reader,
    tables: Sequence[tuple[Share[Section], pd.DataFrame | None]],
    known: Collection[str] | None = None,
) -> list[tuple[Share[Section], pd.DataFrame]]:
    """Each share's rows, with their segment.

    The claims and triangles define the segments. The other tables pass those as ``known``, and their names are
    matched to them whatever the case.
    """
    kept, passed_over, whole_files = [], [], set()
    for share, rows in tables:
        if rows is None:
            continue
        layout, source = share.section.layout, str(rows["source"].iloc[0]) if len(rows) else ""
        if "segment" not in rows:
            takers = share.owners or [name for name in known or [ONLY_SEGMENT] if name not in share.others]
            again = (key := (source, *sorted(share.section.columns.items()))) in whole_files
            whole_files.add(key)
            if len(takers) > 1 or (takers and again):
                message = (
                    f"it has no segment column, so it would count for more than one segment ({listed(takers)}). Add "
                    "the column, or give each segment its own file under [segments.NAME]."
                )
                reader.problem(layout.file_check, layout, source, message)
            elif takers:
                kept.append((share, rows.assign(segment=constant(takers[0], len(rows)))))
            continue
        if known is not None:
            rows = _renamed(rows, known)
        if not share.owners and not share.others:
            kept.append((share, rows))
            continue
        mine = rows["segment"].isin(share.owners) if share.owners else ~rows["segment"].isin(share.others)
        kept.append((share, rows if mine.all() else rows[mine].reset_index(drop=True)))
        passed_over += [(layout, *pair) for pair in _pairs(rows.loc[~mine, ["source", "segment"]])]
    used = {pair for _, rows in kept for pair in _pairs(rows)} if passed_over else set()
    for layout, source, name in dict.fromkeys(passed_over):
        if (source, name) not in used:
            message = f'its rows of segment "{name}" are not used, as the settings give that segment another input.'
            reader.problem(layout.value_check, layout, source, message, blocks=False)
    return [(share, rows) for share, rows in kept if len(rows)]


def joined(parts: Sequence[tuple[Share[Section], pd.DataFrame]]) -> pd.DataFrame | None:
    if not parts:
        return None
    rows = stack([rows for _, rows in parts])
    if any(share.owners or share.others for share, _ in parts):
        return rows.assign(segment=rows["segment"].cat.remove_unused_categories())
    return rows


def _pairs(rows: pd.DataFrame) -> list[tuple[str, str]]:
    pairs = rows[["source", "segment"]].drop_duplicates().dropna()
    return list(zip(pairs["source"], pairs["segment"], strict=True))


def _renamed(rows: pd.DataFrame, known: Collection[str]) -> pd.DataFrame:
    spelled = {plain(name): name for name in known}
    names = {name: name if name in known else spelled.get(plain(name), name) for name in rows["segment"].cat.categories}
    return rows.assign(segment=rows["segment"].astype("str").map(names).astype("str").astype("category"))
