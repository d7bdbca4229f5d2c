"""What the checks know beside the data: the settings, the date and the previous closing."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

import pandas as pd

from ..actuarial.triangles.periods import Month, month_of
from ..schemas.manifest import Closing
from ..schemas.settings.closing import Settings
from ..schemas.settings.quality import Exclusion, QualitySettings


@dataclass(frozen=True, eq=False)
class Scope:
    settings: Settings
    valuation: date
    previous: Closing | None = None
    currencies: Mapping[str, str] = field(default_factory=dict)
    """See ``Inputs.currencies``."""

    @property
    def month(self) -> Month:
        return month_of(self.valuation)

    @property
    def exclusions(self) -> dict[str, Exclusion]:
        """Those that hold at this closing, by the names that the report gives them."""
        numbered = enumerate(self.settings.quality.exclusions, start=1)
        return {f"exclusion {number}": each for number, each in numbered if each.valuation in (None, self.valuation)}

    def options(self, segment: str | None) -> QualitySettings:
        return self.settings.segment(segment or "").quality

    def currency(self, segment: str | None) -> str:
        return self.currencies.get(segment or "") or self.settings.segment(segment or "").currency.upper()

    def rate(self, segment: str | None) -> float:
        return self.rate_of(self.currency(segment))

    def rate_of(self, currency: str) -> float:
        """To the reporting currency. Where there is none C7 blocks, and amounts are shown as they are."""
        rates = {name.upper(): rate for name, rate in self.settings.exchange_rates.items()}
        return 1.0 if currency == self.settings.currency.upper() else rates.get(currency, 1.0)

    def renamed(self, former: str) -> str:
        """Today's name of a segment of the previous closing."""
        return self.settings.quality.former_segments.get(former, former)

    def stored(self, table: str, segment: str) -> pd.DataFrame:
        """The previous closing's rows for the segments that have become this one."""
        assert self.previous is not None
        rows = self.previous.tables[table]
        former = [name for name in self.previous.tables["segments"]["segment"] if self.renamed(name) == segment]
        return rows[rows["segment"].isin(former)]

    def restated(self, rows: pd.DataFrame, column: str, segment: str) -> "pd.Series[float]":
        """Amounts of the previous closing at today's exchange rate."""
        assert self.previous is not None
        rates = self.previous.tables["segments"].set_index("segment")["exchange_rate"]
        return rows[column] * (self.rate(segment) / rows["segment"].map(rates).astype(float))
