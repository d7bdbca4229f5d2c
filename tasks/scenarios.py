"""The scenarios: the closing's own wiring, from the first stage that each of them changes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from ..actuarial.large_claims.layers import Layers
from ..actuarial.selection.plan import Estimates
from ..actuarial.triangles.segment import SegmentData
from ..schemas.settings.closing import InputSettings, Settings
from ..schemas.tables.scenarios import SCENARIOS
from ..stages import scenarios
from ..stages.context import Context, Outcome
from ..stages.quality.gate import Screened
from . import data, reserving, valuations
from .graph import task
from .judgements import splits_alike
from .what_if import WhatIf, Wiring


@task("Scenarios", SCENARIOS)
def run_scenarios(
    context: Context,
    wiring: Wiring,
    screened: Screened,
    triangles: Sequence[SegmentData],
    layers: Sequence[Layers],
    estimates: Sequence[Estimates],
) -> Outcome[None]:
    what_if = WhatIf(wiring, context)
    base, segments = what_if.settings, screened.used.segments

    def close(settings: Settings, spread: float) -> Mapping[str, pd.DataFrame]:
        is_read_alike = _reads_alike(settings, base, segments)
        found = screened if is_read_alike else what_if.screen(settings)
        found = replace(found, used=scenarios.shift_curves(found.used, spread)) if spread else found
        # The one-year risk is slow, and reaches none of a scenario's figures.
        known: dict[str, object] = dict.fromkeys(map(valuations.measure_risk.title_for, found.used.segments))
        known[data.check_inputs.title] = found
        for name, built, split, estimated in zip(segments, triangles, layers, estimates, strict=True):
            if is_read_alike:
                known[data.build_triangles.title_for(name)] = built
            if is_read_alike and splits_alike(settings, base, name):
                known[data.split_claims.title_for(name)] = split
                if vars(settings.segment(name).plan) == vars(base.segment(name).plan):
                    known[reserving.run_methods.title_for(name)] = estimated
        return what_if.compute(settings, known)

    return scenarios.run_scenarios(context, base, screened.used, close)


def _reads_alike(one: Settings, other: Settings, segments: Sequence[str]) -> bool:
    """Whether two settings make the same triangles of the same files."""
    scopes = [(one, other), *((one.segment(name), other.segment(name)) for name in segments)]
    keys = (*InputSettings.model_fields, "quality")
    is_same = all(getattr(ours, key) == getattr(theirs, key) for ours, theirs in scopes for key in keys)
    return is_same and (one.conventions, one.exchange_rates) == (other.conventions, other.exchange_rates)
