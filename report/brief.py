"""What follows the overview in a committee's printed papers."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..schemas.messages import strip_lines
from .blocks import Beside, Block, Column, Findings, Group, TableBlock
from .identity import identity
from .judgements import list_scenario_tables, tabulate_causes, tabulate_judgements
from .movement import list_periods, name_year_end, rank_claims, tabulate_claims, tabulate_expected, tabulate_steps
from .rows import Records
from .sections.amounts import has_amounts, tabulate_bridge
from .sections.ifrs17 import tabulate_roll_forward
from .sections.quality import tabulate_findings
from .sections.solvency import tabulate_loads, tabulate_provisions
from .sections.warnings import booked_warnings
from .source import ClosingView
from .words import listed

_MOST_ORIGINS, _MOST_CLAIMS, _MOST_JUDGEMENTS = 11, 6, 10


def write_brief(source: ClosingView) -> dict[str, Group]:
    """Its parts by title. Where a list is cut short, its title or note says so."""
    parts = {
        "Why the reserve moved": _show_movement,
        "Reserves and judgements": _show_reserves,
        "Solvency II and IFRS 17": _show_valuations,
        "Warnings, checks and record": _show_record,
    }
    return {title: body for title, show in parts.items() if (body := Group(*show(source)))}


def _show_movement(source: ClosingView) -> Iterator[Block]:
    tables = {"Booked reserve": "change_by_view"}
    tables |= {"Booked reserve, year to date": "change_since_year_end"} if name_year_end(source) else {}
    for title, table in tables.items():
        yield next(tabulate_steps(source, title, source.rows(table).where(view="undiscounted")))
    for since in list_periods(source):
        yield tabulate_expected(source, source.rows("actual_vs_expected"), since, "segment")
    ended = source.rows("change_of_ultimates").where(since="previous", ended=True)
    yield _cross_origins(source, "Change in the ultimates of earlier origins, adverse where positive", ended, "change")
    largest = rank_claims(source.rows("claim_movements")).take(slice(_MOST_CLAIMS))
    yield tabulate_claims(source, "The claims that moved most", largest, "segment")
    causes = source.rows("change_by_cause").unless(cause="refreshed")
    yield replace(
        tabulate_causes(source, causes),
        title="Changes of judgement, and of Closebook",
        note="Undiscounted. The rest of each step comes from new data on the same settings.",
    )


def _show_reserves(source: ClosingView) -> Iterator[Block]:
    yield _cross_origins(source, "Booked reserve by origin", source.rows("booked"), "reserve")
    if has_amounts(steps := source.rows("reserve_bridge")):
        yield tabulate_bridge(steps)
    segments = source.segments.values()
    methods = [
        Column("Segment", [source.title_of(each.name) for each in segments], "text"),
        Column("Booked on", [each.booking or "Amounts entered by hand" for each in segments], "text"),
    ]
    judged = source.rows("judgements")
    judged = judged.take(np.abs(judged["effect"]) > 0)
    largest = judged.take(np.argsort(-np.abs(judged["effect"]), kind="stable")[:_MOST_JUDGEMENTS])
    note = "An effect is the booked reserve less that reserve without this one entry, so effects do not add up."
    note += f" These are the {len(largest)} largest of {len(judged)}." * (len(largest) < len(judged))
    yield TableBlock("Methods", methods)
    yield tabulate_judgements(source, "Judgements that move the reserve", largest, note)
    if scenarios := next(list_scenario_tables(source), None):
        yield replace(scenarios, title="Scenarios")


def _show_valuations(source: ClosingView) -> Iterator[Block]:
    omitted = source.settings.report.omit
    if "solvency" not in omitted and source.rows("solvency"):
        yield tabulate_provisions(source)
        yield tabulate_loads(source)
    if "ifrs17" not in omitted:
        yield Beside(*(tabulate_roll_forward(source, basis) for basis in ("gross", "ceded")))


def _show_record(source: ClosingView) -> Iterator[Block]:
    warnings = [replace(each, lines=[*map(strip_lines, each.lines[:1])]) for each in booked_warnings(source)]
    yield Findings("Warnings on the booked figures", warnings, "One message of each kind. The report has them all.")
    yield Beside(tabulate_findings(source, with_remedies=False), identity(source))


def _cross_origins(source: ClosingView, title: str, rows: Records, value: str) -> TableBlock:
    """Segments by origins, with the oldest origins in one column."""
    if not rows:
        return TableBlock(title, [])
    order = np.argsort([f"{origin != 'Prior'}{origin}" for origin in rows["origin"]], kind="stable")
    origins, segments = rows.take(order).distinct("origin"), rows.distinct("segment")
    cells = rows.pivot("segment", "origin", value, segments, origins)
    if (old := len(origins) - _MOST_ORIGINS + 1) > 1:
        origins, cells = ["Earlier", *origins[old:]], np.c_[np.nansum(cells[:, :old], axis=1), cells[:, old:]]
    cells, names = np.c_[cells, np.nansum(cells, axis=1)], source.spelled("segment", segments)
    if has_total := len(segments) > 1:
        cells, names = np.vstack([cells, np.nansum(cells, axis=0)]), [*names, "Total"]
    columns = [Column(name, own) for name, own in zip([*origins, "Total"], cells.T.tolist(), strict=True)]
    missing = listed([source.title_of(name) for name in source.segments if name not in segments])
    note = missing and f"Without {missing}."
    return TableBlock(title, [Column("Segment", names, "text"), *columns], note, [len(segments)] * has_total)
