"""The sheets that cover all segments: what is booked, how it moved, and what it rests on."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..identity import basis, geometry, identity
from ..judgements import list_judgement_tables, list_scenario_tables, tabulate_causes
from ..movement import list_periods, name_year_end, reconcile_roll_forward, tabulate_claims, tabulate_expected
from ..rows import Records, Values
from ..sections.amounts import has_amounts, label_step, tabulate_bridge, tabulate_entries
from ..source import ClosingView
from ..words import label
from .layout import OutputSheet, SheetBlock
from .listings import block_of, by_segment, listing, sheet_of

_STEPS = (
    "opening exchange unwind expected_payments experience assumptions re_estimation new_origin scope curve "
    "change_of_regime change closing"
)
_VIEWS = {
    "best_estimate": "Solvency II best estimate of claims",
    "ifrs17": "IFRS 17 present value",
    "undiscounted": "Undiscounted reserve",
}


def result_sheets(source: ClosingView) -> Iterator[OutputSheet]:
    summary, rows = source.rows("summary"), source.rows
    yield sheet_of(
        "Summary",
        "Booked figures by segment",
        listing(
            source,
            "",
            summary,
            " ".join(summary.kinds),
            total=True,
            note=f"Gross of reinsurance. {basis(source)}",
            headings={"reserve": "Reserve, undiscounted", "best_estimate": "Best estimate of claims"},
        ),
    )
    yield sheet_of(
        "By origin",
        "Booked figures by segment and origin",
        listing(source, "", rows("booked"), "segment origin paid case_reserve ultimate ibnr reserve unexpired entered"),
        labels=2,
        filtered=True,
    )
    if has_amounts(steps := rows("reserve_bridge")):
        tables = [
            tabulate_bridge(steps),
            *(
                source.crossed(title, steps.having(value), "segment", "step", value, total=True, heading=label_step)
                for title, value in (("By segment", "amount"), ("Movement by segment", "movement"))
            ),
            *tabulate_entries(source, rows("named_claims"), rows("adjustments"), "segment"),
        ]
        yield sheet_of("Carried reserve", "Named claims, events, adjustments and margins", *map(block_of, tables))
    yield sheet_of("Movement", "Movement since the previous closing", *_movement(source))
    causes = block_of(tabulate_causes(source, rows("change_by_cause")))
    yield sheet_of("Causes", "Why the reserve was revised since the previous closing", causes, filtered=True)
    yield from _list_experience(source)
    yield sheet_of(
        "Methods",
        "The total of each method, by segment and layer",
        listing(
            source,
            "",
            rows("method_totals"),
            "segment layer method measure valuation status latest ultimate reserve standard_error ibnr loss_ratio",
            note="The methods are alternatives: their rows do not add up.",
        ),
        labels=3,
        filtered=True,
    )
    yield sheet_of("Ranges", "The distribution of the booked reserve", *_ranges(source))
    yield sheet_of(
        "Cash flows",
        "Future claim payments by quarter after the valuation, undiscounted",
        by_segment(source, "", rows("cash_flows").sorted("period"), "period", "amount", heading="Quarter {}".format),
    )
    yield sheet_of(
        "Large claims",
        "The thresholds of the large-claim split",
        listing(
            source,
            "",
            rows("thresholds"),
            "segment threshold previous_threshold quantile mode claims_above claims_crossed claim_share amount_share "
            "excess_share",
            forms={"quantile": "rate", "claim_share": "rate"},
        ),
    )
    yield sheet_of(
        "Backtest",
        "How well each method foresaw past payments",
        listing(
            source,
            "",
            rows("backtest_scores"),
            "segment layer method rank wape bias holdout_wape cuts coverage passes",
            note="WAPE is the absolute error over the payments made. A positive bias means too much reserved. "
            "A rank is drawn up after the event, and is no forecast of skill.",
        ),
        labels=3,
        filtered=True,
    )


def record_sheets(source: ClosingView) -> Iterator[OutputSheet]:
    rows = source.rows
    judged = [block_of(table) for table in list_judgement_tables(source, rows("judgements")) if table]
    nothing = SheetBlock("", [], [["This closing records no judgement."]], ["text"])
    yield sheet_of("Judgements", "The actuary's choices, with their effects and reasons", *judged or [nothing])
    yield sheet_of("Scenarios", "The figures on other assumptions", *map(block_of, list_scenario_tables(source)))
    warned = listing(source, "", rows("notes").where(severity="warning"), "segment stage layer method message")
    yield sheet_of("Warnings", "The warnings of the calculations", warned, filtered=True)
    absent = listing(source, "", rows("not_run"), "stage segment reason")
    yield sheet_of("Not run", "What did not run, and why", absent, filtered=True)
    checks = rows("quality")
    checks = checks.take(np.argsort(_ranks(checks["status"], ["failed", "waived", "not_run"]), kind="stable"))
    yield sheet_of(
        "Data quality",
        "The checks on the data and on the results, failures first",
        listing(source, "", checks, "check segment status severity rule rows_tested rows_failed amount message"),
        filtered=True,
    )
    yield sheet_of("Provenance", "Who prepared this closing, from what, and with what", *_provenance(source), labels=0)


def in_order(rows: Records, column: str, order: Sequence[str]) -> Records:
    """Segments differ in their steps, so the order of appearance may put one after the closing figure."""
    known = _ranks(rows[column], order[:-1]) + (rows[column] == order[-1])
    return rows.take(np.argsort(known, kind="stable"))


def _ranks(values: Values, order: Sequence[str]) -> Values:
    ranks = {name: rank for rank, name in enumerate(order)}
    return np.array([ranks.get(value, len(order)) for value in values], dtype=np.int64)


def _list_experience(source: ClosingView) -> Iterator[OutputSheet]:
    rows, periods = source.rows, list_periods(source)
    if year_end := name_year_end(source):
        year = rows("change_since_year_end")
        yield sheet_of(
            "Year to date", f"Movement since {year_end}", *_list_steps(source, year), _list_memos(source, year)
        )
    gaps = [tabulate_expected(source, rows("actual_vs_expected"), since, "segment") for since in periods]
    for name, own in rows("actual_vs_expected").by("segment").items():
        tables = (tabulate_expected(source, own, since, "origin") for since in periods)
        gaps += [replace(each, title=f"{source.title_of(name)}: {each.title.lower()}", note="") for each in tables]
    yield sheet_of("Actual vs expected", "Payments, incurred and counts against those expected", *map(block_of, gaps))
    ultimates = rows("change_of_ultimates")
    ultimates = ultimates.keep(since in periods for since in ultimates["since"])
    headings = {"previous": "Ultimate then", "current": "Ultimate now", "ended": "Origin had ended"}
    yield sheet_of(
        "Ultimates",
        "The ultimates then and now, at today's exchange rates",
        listing(source, "", ultimates, "segment since origin previous current change ended", headings=headings),
        labels=3,
        filtered=True,
    )
    claims = block_of(tabulate_claims(source, "", rows("claim_movements"), "segment"))
    yield sheet_of(
        "Claim movements", "The claims that moved since the previous closing", claims, labels=3, filtered=True
    )


def _list_steps(source: ClosingView, changes: Records) -> Iterator[SheetBlock]:
    for view, title in _VIEWS.items():
        steps = in_order(changes.where(view=view, memo=False), "step", _STEPS.split())
        yield by_segment(source, title, steps, "step", "amount")


def _list_memos(source: ClosingView, changes: Records) -> SheetBlock:
    memos, note = changes.where(view="undiscounted", memo=True), "Prior-year development is adverse where positive."
    return by_segment(source, "For the record, undiscounted", memos, "step", "amount", note=note)


def _movement(source: ClosingView) -> Iterator[SheetBlock]:
    changes = source.rows("change_by_view")
    yield from _list_steps(source, changes)
    for margin, steps in source.rows("change_of_margins").by("margin").items():
        yield by_segment(source, label(margin), in_order(steps, "step", _STEPS.split()), "step", "amount")
    yield _list_memos(source, changes)
    yield block_of(reconcile_roll_forward(source))


def _ranges(source: ClosingView) -> Iterator[SheetBlock]:
    level = source.display.level
    for name, rows in source.rows("ranges").by("basis").items():
        interval = level(rows.first("interval_level"))
        yield listing(
            source,
            f"{label(name)} reserve",
            rows,
            "segment mean standard_deviation cv median low high",
            note="All segments together are diversified: only the mean adds up.",
            headings={"low": f"{interval} interval, from", "high": f"{interval} interval, to"},
        )
        levels = source.rows("range_levels").where(basis=name)
        for figure in ("value_at_risk", "tail_value_at_risk"):
            title = f"{label(figure)}, {name}"
            yield by_segment(source, title, levels, "level", figure, heading=level, total=False)


def _provenance(source: ClosingView) -> Iterator[SheetBlock]:
    manifest = source.closing.manifest
    facts = block_of(identity(source))
    # The workbook holds whole units and every section, whatever the page shows.
    kept = [row for row in facts.rows if row[0] not in ("Amounts", "Sections left out")]
    yield SheetBlock(facts.title, [], [*kept, ("Seed", str(manifest.seed))], ["text", "text"])
    files = [(each.name, each.sha256, each.size) for each in manifest.inputs]
    yield SheetBlock("Input files", [["File", "SHA-256", "Bytes"]], files, ["text", "text", "integer"])
    versions = [("closebook", manifest.product_version), *manifest.libraries.items()]
    yield SheetBlock("Software", [["Name", "Version"]], versions, ["text", "text"])
    yield block_of(geometry(source))
