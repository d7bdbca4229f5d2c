"""The reserves by the units in which they are accounted for."""

from collections.abc import Iterator

from ..blocks import Block, TableBlock
from ..rows import Records
from ..section import Page, Part
from ..source import ClosingView, Segment
from ..words import listed

BALANCES = "case_reserve ibnr reserve margin best_estimate risk_adjustment lic ceded_reserve"
_DRIVERS = {
    "incurred": "the incurred",
    "case_reserve": "the case reserves",
    "premium": "the premium",
    "blend": "the premium for the share not yet reported, and the incurred for the rest",
}


def sum_amounts(source: ClosingView, table: str, keys: str) -> Records:
    """A table's amounts for each combination of some of its columns. One that some rows lack is empty."""
    rows, kinds = source.closing.tables[table], source.rows(table).kinds
    amounts = [name for name, kind in kinds.items() if kind == "amount"]
    rows = rows.fillna({name: 0.0 for name in amounts if name.startswith("ceded_") and rows[name].notna().any()})
    summed = rows.groupby(keys.split(), sort=table == "allocated", as_index=False)[amounts].sum(skipna=False)
    return Records.of(summed, {name: kinds[name] for name in summed.columns})


def tabulate_units(source: ClosingView) -> list[TableBlock]:
    if not (rows := source.rows("allocated")) or source.settings.allocation is None:
        return []
    drivers = " or ".join(_DRIVERS[name] for name in rows.distinct("driver") if name)
    note = (
        f"By {listed(source.settings.allocation.by)}. Case reserves and named claims go to their own unit, and the "
        f"rest of each origin follows {drivers}. The margin and the discounted figures follow the reserve."
    )
    tables = [
        source.table("By unit", sum_amounts(source, "allocated", "unit"), f"unit {BALANCES}", total=True, note=note)
    ]
    if len(source.segments) > 1:
        by_segment = sum_amounts(source, "allocated", "segment unit")
        tables.append(source.table("By segment and unit", by_segment, f"segment unit {BALANCES}", total=True))
    return tables


def _show_segment(segment: Segment) -> Iterator[Block]:
    source, rows = segment.source, segment.rows("allocated")
    yield source.crossed("Reserve by unit", rows, "unit", "origin", "reserve", total=True)
    note = "Of the IBNR that belongs to no named claim."
    yield source.crossed("Share of the driver", rows, "unit", "origin", "driver_share", note=note)


PAGE = Page("allocation", "Allocation", 62, tabulate_units)
SECTION = Part("allocation", "Allocation", 87, _show_segment)
