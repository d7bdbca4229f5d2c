"""Settings of the input files and of the calendar that they are put on."""

import re
from collections.abc import Collection
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator
from pydantic_core import PydanticKnownError

from ...actuarial.errors import listed, nearest
from ...actuarial.options import Label, Model, Options
from ...actuarial.triangles.calendar import Basis
from ...actuarial.triangles.periods import MONTHS_IN, Grain, parse_period
from .. import columns as layouts
from .databases import QueryOptions

DateOrder = Literal["year_first", "day_first", "month_first"]
Axis = Literal["development", "calendar"]
Unit = Literal["decimal", "percent"]
Cell = Annotated[str, Field(pattern=r"^(.+!)?\$?[A-Za-z]{1,3}\$?[1-9]\d{0,6}$")]
"""An address such as ``C5`` or ``Cover!B2``."""
Rate = Annotated[float, Field(gt=-1)]


class CalendarSettings(Options):
    """The origins and developments of the triangles."""

    origin_basis: Basis = "accident"
    """The date that puts a claim in an origin: accident_date, policy_start or report_date."""
    origin_grain: Grain | None = None
    """The length of an origin. By default a year for transactions, and that of its labels for a triangle."""
    development_grain: Grain | None = None
    """By default a quarter for transactions (or the origin grain, if finer), and its own for a triangle."""
    first_origin: Label | None = None
    """The first origin, such as 2016, 2016Q3 or, for a fiscal year, 2016-07. By default from the data."""
    last_origin: Label | None = None
    """The last origin of a book in run-off. By default that of the valuation, or the last of a triangle."""
    first_age: int | None = Field(None, ge=1, le=600)
    """Months covered by development 0. By default, for transactions, what makes the latest diagonal end at
    the valuation; for a triangle, what its labels show, else a whole period."""
    earlier_origins: Literal["refuse", "exclude", "group"] = "refuse"
    """Claims before the first origin: block the closing, leave them out, or group them in a Prior row."""
    year_end: int = Field(12, ge=1, le=12)
    """The last month of the financial year, from 1 to 12. The year ends on that month's last day."""
    elapsed_share: float | None = Field(None, gt=0, le=1)
    """The part of an open last origin that has been earned. By default the part of its months elapsed."""

    @model_validator(mode="after")
    def _origins_fit(self) -> Self:
        first, last = (parse_period(label)[0] if label else None for label in (self.first_origin, self.last_origin))
        if first is not None and last is not None and last < first:
            raise ValueError(f"last_origin {self.last_origin} comes before first_origin {self.first_origin}.")
        if first is not None and self.year_end != 12 and (first - self.year_end) % self.origin_months:
            raise ValueError(
                f"first_origin {self.first_origin} does not start a period of a year that ends in month "
                f'{self.year_end}. Give its first month, such as "{first // 12}-{self.year_end + 1:02d}".'
            )
        if self.origin_grain and MONTHS_IN[self.development_grain or "month"] > self.origin_months:
            raise ValueError("development_grain is coarser than origin_grain. Choose the same or a finer one.")
        return self

    @property
    def origin_months(self) -> int:
        """The length of an origin that is built from transactions."""
        return MONTHS_IN[self.origin_grain or "year"]


class ReadingOptions(Options):
    """How a table is written. Each of these is detected unless you set it."""

    layout: ClassVar[layouts.Layout]

    columns: dict[str, str] = Field(default_factory=dict)
    """Your column for each of ours, where the names differ. An amount may be "A + B" or "A - B", a period
    "Year + Quarter", and "" ignores a column that would be recognised."""
    sheet: str | tuple[str, ...] | None = None
    """The sheets of a workbook to read; "*" is all of them. By default the one that holds the columns."""
    encoding: str | None = None
    """Such as "utf-8", "utf-16" or "windows-1252"."""
    separator: str | None = Field(None, min_length=1, max_length=1)
    """The character between fields, such as ";" or "\\t"."""
    header_row: int | None = Field(None, ge=1)
    """The row that holds the column names, counting from 1."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark."""
    thousands: Literal["", " ", "'", ".", ","] | None = None
    """The mark between groups of three digits; "" for none."""
    date_format: DateOrder | None = None
    """The order of a date's parts. A pattern such as "DD/MM/YYYY" or "%d/%m/%Y" stands for its order."""

    @classmethod
    def list_columns(cls) -> Collection[str]:
        return cls.layout.columns

    @field_validator("columns")
    @classmethod
    def _known_columns(cls, given: dict[str, str]) -> dict[str, str]:
        for ours, theirs in given.items():
            if ours not in (known := cls.list_columns()):
                swapped = f'Our name comes first: {theirs} = "{ours}".' if theirs in known else ""
                raise ValueError(f'"{ours}" is none of our columns. {swapped or nearest(ours, known)}')
        return given

    @field_validator("date_format", mode="before")
    @classmethod
    def _order_of_pattern(cls, given: Any) -> Any:
        if isinstance(given, str) and re.fullmatch(r"(\W*[dmybja]){3,}([\WT].*)?", given, re.IGNORECASE):
            letter = given.lower().lstrip("%-")[0]
            return "day_first" if letter in "dj" else "year_first" if letter in "ya" else "month_first"
        return given

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, given: str | None) -> str | None:
        try:
            "".encode(given or "utf-8")
        except LookupError:
            raise ValueError(f'"{given}" is not an encoding. Try "utf-8", "utf-16" or "windows-1252".') from None
        return given

    @model_validator(mode="after")
    def _marks_differ(self) -> Self:
        if self.decimal and self.decimal == self.thousands:
            raise ValueError(f'decimal and thousands are both "{self.decimal}". Change one of them.')
        if self.separator and (not self.separator.isascii() or self.separator in '"\r\n'):
            raise ValueError('separator must be a plain character such as ",", ";", "|" or "\\t".')
        return self


class FileSettings(ReadingOptions):
    """A table in one or more files."""

    file: str | tuple[str, ...] = Field(min_length=1)
    """A path or glob, or several, from the settings file. It may hold {valuation} or {quarter}."""


class TableSettings(QueryOptions, ReadingOptions):
    """A table in one or more files, or in a database."""

    file: str | Annotated[tuple[str, ...], Field(min_length=1)] | None = Field(None, validate_default=True)
    """A path or glob, or several, from the settings file. It may hold {valuation} or {quarter}."""

    @field_validator("file")
    @classmethod
    def _required_without_query(cls, given: Any, info: ValidationInfo) -> Any:
        if not given and info.data.get("query", "") is None:
            raise PydanticKnownError("missing")
        return given

    @model_validator(mode="after")
    def _has_source(self) -> Self:
        if not self.query and (self.url or self.url_env):
            raise ValueError("url and url_env are for a query. Give query in place of file, or remove them.")
        return _exactly_one(_exactly_one(self, "file", "query"), "url", "url_env") if self.query else self


class TemplateBlock(Options):
    """Where one triangle lies in a workbook."""

    cell: Cell
    """Its top-left value, such as "C5" or "Paid!C5". The calendar gives its size."""
    cumulative: bool | None = None
    """By default as under [triangles]."""
    axis: Axis | None = None
    """By default as under [triangles]."""
    active: bool = True
    """False keeps the description and reads nothing."""


class Template(Options):
    """The layout of a batch of workbooks that each hold one segment, or one on each sheet."""

    blocks: dict[str, TemplateBlock] = Field(min_length=1)
    """The triangles by name: paid, incurred, case_reserve, count, premium or one of your own."""
    each_sheet: bool = False
    """Every visible sheet is a segment."""
    segment_cell: Cell | None = None
    """The cell that names the segment. By default it is named after the file, or the sheet."""
    currency_cell: Cell | None = None
    """The cell that states the currency, which must be the segment's."""
    first_origin_cell: Cell | None = None
    """The cell that holds the first origin. By default calendar.first_origin."""
    last_origin_cell: Cell | None = None
    """The cell that holds the last origin. By default calendar.last_origin, else that of the valuation."""
    valuation_cell: Cell | None = None
    """The cell that holds the date of the latest diagonal. By default it is the closing's."""


class TriangleOptions(ReadingOptions):
    """How ready-made triangles are laid out."""

    layout = layouts.TRIANGLES

    cumulative: bool | None = None
    """True for amounts to date, false for those of each period. It is never guessed."""
    cumulative_measures: dict[str, bool] = Field(default_factory=dict)
    """The same for single measures, such as { case_reserve = true } for balances beside incremental payments."""
    title: str | tuple[str, ...] | None = None
    """Of several grids on a sheet, read only those with this text in a title, such as "Gross"."""
    repeated_cells: Literal["refuse", "sum"] = "refuse"
    """Several rows for one cell, as in a list of payments: block, or add them up."""
    measure: str | dict[str, str] = "paid"
    """What a grid or a value column holds; or the measure of each file, sheet or title. Several
    files, sheets or titles that are all named after a measure need no setting."""
    other_measures: dict[str, str] = Field(default_factory=dict)
    """Further triangles of a long table: your column for each name. A name that ends in "count" is no amount."""
    segment_from: Literal["file", "sheet"] | None = None
    """Name each segment after its file or sheet, followed by its segment column if there is one. A name such as
    "Motor paid" gives the measure too."""
    axis: Axis = "development"
    """Whether numbered columns count from each origin, or from the first. Dates always mean the calendar."""
    development_labels: Literal["index", "lag", "months", "period"] | None = None
    """Counted from 0, from 1, ages in months, or calendar periods."""
    missing: Literal["refuse", "unknown", "carry_forward"] = "refuse"
    """A blank cell before the latest diagonal: block, keep it unknown, or repeat the previous total, if any."""
    later_cells: Literal["refuse", "exclude"] = "refuse"
    """Cells after the valuation: block, or cut the file back."""
    to_date: bool | None = None
    """Whether the premium of an open last origin is that to date (true) or for its whole period (false)."""

    def is_cumulative(self, measure: str) -> bool:
        return self.cumulative_measures.get(measure, bool(self.cumulative))


class TriangleSettings(TriangleOptions, FileSettings):
    """Ready-made triangles, in place of transactions."""

    template: Template | None = None
    """Read fixed cells of each workbook, in place of looking for a header."""


class PremiumSettings(TableSettings):
    """Premium by segment and period, on the origin grain or a finer one."""

    layout = layouts.PREMIUMS

    grain: Grain | None = None
    """The length of a row's period, where dates or months label it. By default the gap between the labels."""
    to_date: bool | None = None
    """Whether a period that the valuation cuts holds the premium to date (true) or that of the whole period
    (false). It must be said when there is such a row."""


class LedgerSettings(TableSettings):
    """General ledger figures to reconcile the data with."""

    layout = layouts.LEDGER

    grain: Grain | None = None
    """The length of a row's period, where dates label it. By default the gap between the dates; a single
    date, or none, is the year to date."""


class ExposureSettings(ReadingOptions):
    """A measure of volume by origin, such as policy years."""

    layout = layouts.EXPOSURES

    type: Literal["premium", "count", "other"] = "other"
    """A premium gives loss ratios and is converted like any amount; a count gives frequencies."""
    values: tuple[float, ...] | dict[Label, float] | None = None
    """One for each origin, as a list or by label."""
    file: str | tuple[str, ...] | None = None
    """In place of values: a table with the columns period and value, and optionally segment."""
    grain: Grain | None = None
    """As under [premiums]."""
    to_date: bool | None = None
    """As under [premiums]."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        return _exactly_one(self, "values", "file")


class InflationSettings(ReadingOptions):
    """Claims inflation, past and future."""

    layout = layouts.INFLATION

    past: float | tuple[float, ...] | dict[Label, float] | None = None
    """One rate for all, a list with one for each calendar period or each calendar year, or rates by label."""
    file: str | tuple[str, ...] | None = None
    """In place of past: a table with the columns period and rate, and optionally segment."""
    future: float | Annotated[tuple[float, ...], Field(min_length=1)]
    """One rate, or one for each development period after the valuation; the last goes on."""
    unit: Unit = "decimal"
    """Whether three percent is written 0.03 or 3."""
    rate_basis: Literal["annual", "per_period"] = "annual"
    """Whether a rate is for a year, or for one development period."""

    @model_validator(mode="after")
    def _sound_rates(self) -> Self:
        for given in (self.past, self.future):
            rates = given.values() if isinstance(given, dict) else given if isinstance(given, tuple) else [given or 0]
            if min(rates, default=0) <= (-100 if self.unit == "percent" else -1):
                raise ValueError('a rate is -100% or less. Correct it, or set unit = "percent".')
        return _exactly_one(self, "past", "file")


class VectorSettings(Options):
    """Further exposures, and inflation."""

    exposures: dict[str, ExposureSettings] = Field(default_factory=dict)
    """Each under the name by which a method asks for it."""
    inflation: dict[str, InflationSettings] = Field(default_factory=dict)
    """Each under the name by which a method asks for it."""


class PastEstimateSettings(FileSettings):
    """The columns valuation, origin and ultimate, and optionally segment and best_estimate."""

    layout = layouts.PAST_ESTIMATES


class PastCurveSettings(FileSettings):
    """The IFRS 17 rates of earlier dates: the columns valuation, maturity and rate, and optionally currency."""

    layout = layouts.PAST_CURVES


_PATH_ALONE = BeforeValidator(lambda given: {"file": given} if isinstance(given, str | list) else given)


class HistorySettings(Options):
    """Estimates and curves from before the first stored closing. Each is a path, or a table with file."""

    closing_wide = frozenset({"curves"})

    estimates: Annotated[PastEstimateSettings | None, _PATH_ALONE] = None
    """Ultimates by origin as booked at earlier year ends."""
    curves: Annotated[PastCurveSettings | None, _PATH_ALONE] = None
    """Discount rates of earlier dates."""


class CurveSettings(ReadingOptions):
    """The risk-free curve."""

    layout = layouts.CURVE

    flat_rate: Rate | None = None
    """One annual rate for all maturities, as a decimal."""
    spot_rates: Annotated[tuple[Rate, ...], Field(min_length=1)] | None = None
    """Annual spot rates at 1, 2, 3... years, as decimals."""
    file: str | None = None
    """EIOPA's monthly workbook, or a table with the columns maturity and rate."""
    unit: Unit = "decimal"
    """Whether a table writes three percent as 0.03 or 3."""
    country: str | None = None
    """The column of EIOPA's workbook, such as "FR", whose volatility adjustment may be its own. By default
    that of the currency."""
    label: str = ""
    """What the report calls the curve."""
    use_va: bool = False
    """Discount the Solvency II provisions with the volatility adjustment."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.unit == "percent" and self.file is None:
            raise ValueError("unit is for a file. Write flat_rate and spot_rates as decimals, and remove it.")
        return _exactly_one(self, "flat_rate", "spot_rates", "file")


def _exactly_one(section: Model, *keys: str) -> Model:
    if sum(getattr(section, key) is not None for key in keys) != 1:
        raise ValueError(f"give exactly one of {listed(keys)}.")
    return section
