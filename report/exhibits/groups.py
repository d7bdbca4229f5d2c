"""The sums of the groups of segments that the settings name."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..blocks import Block, Column, Fold, Group, Notice, TableBlock, Tabs, Text
from ..rows import Records
from ..shared_blocks import triangle
from ..source import ClosingView
from ..words import label, listed
from .flows import lay_out_years

_AMOUNTS = ("paid", "case_reserve", "ibnr", "reserve", "ultimate")
_CALENDAR = ("origin_basis", "origin_grain", "development_grain", "first_origin", "last_origin", "first_age")


def show_groups(source: ClosingView) -> Iterator[Block]:
    for name, members in source.settings.report.groups.items():
        if missing := [each for each in members if each not in source.segments]:
            remedy = f"It names {listed(missing)}, and the segments are {listed([*source.segments], most=50)}."
            yield Notice(f"The group {name} is not summed.", f"{remedy} Correct it under [report.groups].", "caution")
        else:
            yield Fold(f"Group: {name}", *_sum_group(source, name, members))


def _sum_group(source: ClosingView, name: str, members: Sequence[str]) -> Iterator[Block]:
    def read(table: str) -> Records:
        rows = source.rows(table)
        return rows.take(np.isin(rows["segment"], members))

    yield source.table(
        f"Booked figures of {name}",
        read("summary"),
        f"segment {' '.join(_AMOUNTS)}",
        total=True,
        note="The sum of each segment's own booking. Ranges do not add up, and the group has none.",
    )
    if any(len(read("segments").distinct(column)) > 1 for column in _CALENDAR):
        yield Text("These segments have different origins or developments, so nothing is summed by origin.")
        return
    yield _tabulate_origins(name, read("booked"))
    if len(read("cash_flows").distinct("segment")) == sum(source.segments[each].reserve != 0 for each in set(members)):
        yield lay_out_years(read("cash_flows"))
    cells, ages = read("triangles").where(layer="total"), source.segments[members[0]].ages
    yield Tabs(
        (label(measure), triangle(f"{label(measure)}, {name}", rows, rows.distinct("origin"), ages, "amount"))
        for measure in ("paid", "incurred")
        if set((rows := cells.where(measure=measure))["segment"]) == set(members)
    )
    named = read("named_claims").unless(claims=0)
    yield Text("The triangles leave out the named claims and events, which are reserved apart.") if named else Group()


def _tabulate_origins(name: str, booked: Records) -> TableBlock:
    origins = sorted(booked.distinct("origin"), key=lambda origin: (origin != "Prior", origin))
    sums = {column: booked.totals("origin", column) for column in _AMOUNTS if booked.having(column)}
    columns = [
        Column(label(key), [*(each[origin] for origin in origins), booked.total(key)]) for key, each in sums.items()
    ]
    return TableBlock(
        f"{name} by origin", [Column("Origin", [*origins, "Total"], "text"), *columns], strong=[len(origins)]
    )
