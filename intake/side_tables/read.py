"""The tables that go with the claims or the triangles, and take their segments from them."""

from collections.abc import Callable, Sequence
from datetime import date
from functools import partial

import pandas as pd

from ...actuarial.triangles.periods import month_of
from ...schemas.settings.closing import InputSettings, Settings
from ..settings.shares import Section, Share, joined, own_rows, shares_of
from ..values.fields import Fields, constant
from ..values.reader import Reader, stack
from . import period_tables


class SideTables:
    def __init__(self, reader: Reader, settings: Settings, segments: tuple[str, ...], valuation: date) -> None:
        self.reader, self.settings, self.segments, self.valuation = reader, settings, segments, month_of(valuation)

    def table(
        self,
        section_of: Callable[[InputSettings], Section | None],
        convert: Callable[[Share[Section], Fields], pd.DataFrame],
        finish: Callable[[pd.DataFrame, Share[Section]], pd.DataFrame] = lambda rows, _: rows,
        *,
        for_all: bool = False,
    ) -> pd.DataFrame | None:
        """With ``for_all``, a file without a segment column holds for every segment."""
        tables = []
        for share in shares_of(self.settings, section_of, lambda scope: scope.calendar):
            rows = self.reader.table(share.section, partial(convert, share))
            if rows is not None and for_all and "segment" not in rows and self.segments:
                rows = stack([rows.assign(segment=constant(name, len(rows))) for name in self.segments])
            tables.append((share, rows))
        return joined([(share, finish(rows, share)) for share, rows in own_rows(self.reader, tables, self.segments)])

    def premiums(self, by: Sequence[str] = ()) -> pd.DataFrame | None:
        return self.table(
            lambda scope: scope.premiums,
            lambda share, fields: period_tables.premium_rows(fields, share.scope.calendar, by),
            lambda rows, share: period_tables.with_periods(rows, share.section.grain, share.scope.calendar),
        )

    def ledger(self) -> pd.DataFrame | None:
        return self.table(
            lambda scope: scope.ledger,
            lambda _, fields: period_tables.ledger_rows(fields),
            lambda rows, share: period_tables.with_ledger_periods(
                rows, share.section.grain, share.scope.calendar, self.valuation
            ),
        )

    def vectors(self) -> dict[str, pd.DataFrame]:
        scopes = self.settings.input_scopes
        found = {}
        for name in dict.fromkeys(name for scope in scopes for name in scope.vectors.exposures):
            found[f"exposures.{name}"] = self._exposure(name)
        for name in dict.fromkeys(name for scope in scopes for name in scope.vectors.inflation):
            found[f"inflation.{name}"] = self._inflation(name)
        return {key: rows for key, rows in found.items() if rows is not None}

    def _exposure(self, name: str) -> pd.DataFrame | None:
        return self.table(
            lambda scope: section if (section := scope.vectors.exposures.get(name)) and section.file else None,
            lambda _, fields: period_tables.exposure_rows(fields),
            lambda rows, share: period_tables.with_periods(rows, share.section.grain, share.scope.calendar),
        )

    def _inflation(self, name: str) -> pd.DataFrame | None:
        return self.table(
            lambda scope: section if (section := scope.vectors.inflation.get(name)) and section.file else None,
            lambda share, fields: period_tables.inflation_rows(fields, share.section.unit),
            lambda rows, share: period_tables.with_periods(rows, None, share.scope.calendar),
            for_all=True,
        )

    def past_estimates(self) -> pd.DataFrame | None:
        return self.table(lambda scope: scope.history.estimates, lambda _, fields: period_tables.estimate_rows(fields))

    def past_curves(self) -> pd.DataFrame | None:
        section = self.settings.history.curves
        return self.reader.table(section, period_tables.past_curve_rows) if section else None
