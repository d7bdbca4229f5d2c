"""Tries premiums, exposures and inflation on each segment's calendar, so that the gate reports their faults."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np

from ...actuarial.errors import InputError
from ...actuarial.triangles.calendar import Calendar
from ...schemas.columns import EXPOSURES, INFLATION, PREMIUMS, Layout
from ...schemas.inputs import Inputs
from ...schemas.settings.closing import Settings
from ..files.sources import paths_of
from ..segments import exposure_names, segment_exposure, segment_inflation
from ..values.reader import Reader

_LIKELY_RATE = 0.5


def check_vectors(reader: Reader, inputs: Inputs, settings: Settings, calendars: Mapping[str, Calendar]) -> None:
    unread = {problem.dataset for problem in reader.problems if problem.blocks}
    for name, calendar in calendars.items():
        scope = settings.segment(name)
        for key in exposure_names(scope):
            stated = scope.vectors.exposures.get(key)
            layout, section = (EXPOSURES, stated) if stated else (PREMIUMS, scope.premiums or scope.triangles)
            if layout.dataset not in unread:
                with _noting(reader, layout, file := getattr(section, "file", None), name):
                    exposure = segment_exposure(inputs, name, scope, calendar, key)
                    if exposure and exposure.by_period is not None and getattr(section, "to_date", None):
                        message = "to_date does not mean that its rows are cumulative: those of an origin are added up."
                        reader.problem(layout.value_check, layout, _source(file), message, blocks=False)
        for key, rates in scope.vectors.inflation.items():
            if INFLATION.dataset not in unread:
                with _noting(reader, INFLATION, rates.file, name):
                    inflation = segment_inflation(inputs, name, scope, calendar, key)
                    periods = calendar.periods_per_year if rates.rate_basis == "annual" else 1
                    highest = (1 + np.r_[inflation.past, inflation.future].max()) ** periods - 1
                    if rates.unit == "decimal" and highest > _LIKELY_RATE:
                        message = f'inflation "{key}" reaches {highest:.0%}. If it is in percent, set unit = "percent".'
                        reader.problem("C2", INFLATION, _source(rates.file), message, blocks=False)


@contextmanager
def _noting(reader: Reader, layout: Layout, file: str | tuple[str, ...] | None, segment: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        reader.problem(layout.value_check, layout, _source(file), str(error), segment=segment)


def _source(file: str | tuple[str, ...] | None) -> str:
    return ", ".join(paths_of(file)) or "the settings"
