"""The closing's main figures under each scenario."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from ..actuarial.entries import drop_lapsed
from ..actuarial.errors import ClosebookError, InputError, nearest
from ..actuarial.notes import warning
from ..actuarial.provisions.flows import Loads
from ..schemas.inputs import Curves, CurveTable, Inputs
from ..schemas.releases.stored import read_stored
from ..schemas.settings.closing import Settings
from ..schemas.settings.scenarios import Scenario, replace_sections
from ..schemas.tables.closing import SUMMARY
from ..schemas.tables.provisions import PROVISION_FLOWS, PROVISION_LOADS
from ..schemas.tables.scenarios import SCENARIOS
from ..schemas.tables.table import Rows
from .context import Context, Outcome, not_run, note_rows
from .held_patterns import hold_patterns
from .judgements.changing import with_scope

STAGE = "scenarios"

Close = Callable[[Settings, float], Mapping[str, pd.DataFrame]]
"""The closing's tables under other settings, with a spread added to its curves."""

_BASIS_POINTS = 10_000


def run_scenarios(context: Context, settings: Settings, inputs: Inputs, close: Close) -> Outcome[None]:
    """A scenario that cannot be computed has empty figures and a warning: nothing booked rests on it."""
    rows: list[Rows] = []
    for name, scenario in settings.scenarios.items():
        try:
            if scenario.rates_bp and not inputs.curves:
                raise InputError("rates_bp has no curve to move. Add [curve].")
            tables = close(_resolve(context, settings, scenario, inputs), scenario.rates_bp / _BASIS_POINTS)
            summary = tables[SUMMARY.name].set_index("segment")[["reserve", "best_estimate", "lic"]]
            figures = summary.assign(reserve=summary["reserve"] + _measure_inflation(tables, scenario.claims_inflation))
            rows.append(
                SCENARIOS.rows(scenario=name, **{str(key): each for key, each in figures.reset_index().items()})
            )
        except ClosebookError as reason:
            message = f'The scenario "{name}" has no figures. {reason}'
            rows += [
                SCENARIOS.rows(scenario=name, segment=inputs.segments),
                not_run(f"scenario {name}", None, str(reason)),
                note_rows(STAGE, None, [warning("scenario_failed", message)]),
            ]
    return Outcome(None, rows)


def shift_curves(inputs: Inputs, spread: float) -> Inputs:
    def shift(table: CurveTable) -> CurveTable:
        return replace(table, rates=table.rates + spread)

    curves = {name: Curves(shift(own.basic), own.with_va and shift(own.with_va)) for name, own in inputs.curves.items()}
    return replace(inputs, curves=curves)


def _resolve(context: Context, settings: Settings, scenario: Scenario, inputs: Inputs) -> Settings:
    """The claims inflation joins the excess inflation, through which it reaches both valuations."""
    for name in scenario.sections.get("segments", {}).keys() - {*inputs.segments, *settings.segments}:
        raise InputError(f'There is no segment "{name}". {nearest(name, inputs.segments)}')
    if scenario.sections:
        dump = replace_sections(settings.model_dump(mode="json"), scenario.sections)
        settings = hold_patterns(drop_lapsed(read_stored(Settings, dump), context.valuation)[0], context.previous)
    for segment in inputs.segments if scenario.claims_inflation else ():
        scope = settings.segment(segment)
        rate = (1 + scope.solvency.excess_inflation) * (1 + scenario.claims_inflation) - 1
        solvency = scope.solvency.model_copy(update={"excess_inflation": rate})
        settings = with_scope(settings, segment, scope.model_copy(update={"solvency": solvency}))
    return settings


def _measure_inflation(tables: Mapping[str, pd.DataFrame], rate: float) -> "pd.Series[float] | float":
    """By segment: what it adds to the undiscounted reserve, which the excess inflation leaves as it is."""
    if not rate:
        return 0.0
    flows, loads = tables[PROVISION_FLOWS.name], tables[PROVISION_LOADS.name]
    if loads.empty:
        raise InputError("claims_inflation needs the timing of the payments. Supply a paid triangle.")
    added = {}
    for row in loads.to_dict("records"):
        own = flows[(flows["segment"] == row["segment"]) & (flows["component"] == "reserve")]
        periods = own["period"].to_numpy(np.int64)
        times = Loads(grid=row["grid"], timing=row["timing"]).times(periods.max(initial=1))[periods - 1]
        added[row["segment"]] = float(own["amount"].to_numpy() @ ((1 + rate) ** times - 1))
    return pd.Series(added)
