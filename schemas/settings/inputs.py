"""Settings of the input files and of the calendar that they are put on."""

from typing import Literal

from pydantic import Field

from ...actuarial.options import Label, Options
from ...actuarial.triangles.calendar import Basis
from ...actuarial.triangles.periods import Grain


class CalendarSettings(Options):
    """The origins and developments of the triangles."""

    origin_basis: Basis = "accident"
    """The date that puts a claim in an origin."""
    origin_grain: Grain = "year"
    """The length of an origin."""
    development_grain: Grain | None = None
    """By default a quarter for transactions (or the origin grain, if finer), else the origin grain."""
    first_origin: Label | None = None
    """The first origin, such as 2016, 2016Q3 or, for a fiscal year, 2016-07. By default from the data."""
    earlier_origins: Literal["refuse", "exclude", "group"] = "refuse"
    """Claims before the first origin: block the closing, leave them out, or group them in a Prior row."""
    year_end: int = Field(12, ge=1, le=12)
    """The last month of the financial year."""


class FileSettings(Options):
    """A table in one or more files."""

    file: str | tuple[str, ...]
    """A path or glob, or several, from the settings file. It may hold {valuation} or {quarter}."""
    columns: dict[str, str] = Field(default_factory=dict)
    """Your column for each of ours, where the names differ."""


class ClaimSettings(FileSettings):
    """Claim transactions."""


class TriangleSettings(FileSettings):
    """Ready-made triangles, in place of transactions."""


class PremiumSettings(FileSettings):
    """Premium by segment and period."""


class LedgerSettings(FileSettings):
    """General ledger figures to reconcile the data with."""


class VectorSettings(Options):
    """Further exposures, and inflation."""


class HistorySettings(Options):
    """Estimates and curves from before the first stored closing."""


class CurveSettings(Options):
    """The risk-free curve."""

    flat_rate: float | None = Field(None, gt=-1)
    """One annual rate for all maturities, as a decimal."""
    file: str | None = None
    """EIOPA's monthly workbook, or a table with the columns maturity and rate."""
    label: str = ""
    """What the report calls the curve."""
    use_va: bool = False
    """Discount the Solvency II provisions with the volatility adjustment."""
