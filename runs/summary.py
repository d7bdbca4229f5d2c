"""The result tables of a closing, gathered from its stages, with the summary that heads them."""

from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from ..report.quality_page import quality_files
from ..schemas.manifest import Closing
from ..schemas.settings.quality import Waiver
from ..schemas.tables.catalogue import assemble
from ..schemas.tables.closing import SUMMARY
from ..schemas.tables.table import Rows
from ..stages.quality.controls import control_results
from .attempt import Checked
from .opening import ClosingRun

_FROM_BOOKED = ["paid", "case_reserve", "ultimate", "ibnr", "reserve"]
_FROM_VALUATIONS = {
    "solvency": ["best_estimate", "premium_provision", "recoverables", "risk_margin"],
    "ifrs17": ["lic", "risk_adjustment"],
}


@dataclass(frozen=True, eq=False)
class Results:
    closing: Closing
    checked: Checked
    """The verdict of the result controls, with the quality report that now holds them too."""
    waivers: tuple[Waiver, ...]


def controlled_results(run: ClosingRun, rows: Iterable[Rows], gate: Checked) -> Results:
    tables = gather_tables(rows)
    controls = control_results(run.context, tables)
    for name, added in assemble(controls.rows).items():
        if len(added):
            tables[name] = pd.concat([tables[name], added], ignore_index=True)
    checked = Checked(controls.value, quality_files(run.context.settings.name, run.manifest.valuation, tables))
    return Results(Closing(run.manifest, tables), checked, (*gate.verdict.waivers, *controls.value.waivers))


def gather_tables(rows: Iterable[Rows]) -> dict[str, pd.DataFrame]:
    tables = assemble(rows)
    summary = tables["booked"].groupby("segment", sort=False)[_FROM_BOOKED].sum(skipna=False)
    for name, columns in _FROM_VALUATIONS.items():
        summary = summary.join(tables[name].set_index("segment")[columns])
    figures = {str(name): values for name, values in summary.reset_index().items()}
    return {**tables, "summary": assemble([SUMMARY.rows(**figures)])["summary"]}
