"""Settings of the data-quality gate."""

import json
from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, JsonValue, StringConstraints, model_validator

from ...actuarial.errors import nearest
from ...actuarial.options import Label, Options
from ...actuarial.triangles.periods import parse_valuation
from ..checks import CHECKS, Criterion, Severity


def _ordered(bounds: tuple[float, float]) -> tuple[float, float]:
    if bounds[0] >= bounds[1]:
        raise ValueError(f"{list(bounds)} is no range. Give the lower bound first.")
    return bounds


def _as_json(given: Any) -> Any:
    """Dates become text at once, so that stored settings read back equal."""
    return json.loads(json.dumps(given, default=str))


_Said = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
_Limit = Annotated[float, Field(ge=0)]
_Share = Annotated[float, Field(ge=0, le=1)]
_Range = Annotated[tuple[float, float], AfterValidator(_ordered)]
_Valuation = Annotated[date, BeforeValidator(lambda given: parse_valuation(str(given)))]
Cover = Literal["gross", "net"]
LedgerMeasure = Literal[
    "paid",
    "recoveries",
    "expenses",
    "case_reserve",
    "written_premium",
    "earned_premium",
    "unearned_premium",
    "ceded_paid",
    "ceded_case_reserve",
    "ulae_paid",
]


class Waiver(Options):
    """Lets a failed check pass at one closing, up to a limit."""

    check: str
    """The check's id, such as "C21", or the name of an expectation of yours."""
    segment: Label | None = None
    """By default all segments, and the limits then hold for them together."""
    valuation: _Valuation
    """The closing that it is for. It lapses after it."""
    reason: _Said
    """Why the results can be relied on all the same."""
    remedy: _Said
    """What will be done about the fault."""
    owner: _Said
    """Who will do it."""
    max_rows: int | None = Field(None, ge=1)
    """The most rows, cells or figures that may fail."""
    max_amount: _Limit | None = None
    """The largest amount that may be affected, in the reporting currency."""

    @model_validator(mode="after")
    def _limited(self) -> Self:
        if self.max_rows is None and self.max_amount is None:
            raise ValueError("a waiver needs a limit. Add max_rows or max_amount.")
        return self


class Exclusion(Options):
    """Leaves out the transactions that meet all its conditions. They stay in the ledger reconciliation."""

    check: Literal["C4", "C5", "C6", "C8", "C11", "C12", "C13"] | None = None
    """The rows that fail this check. Of repeated rows, the first is kept."""
    claims: tuple[Label, ...] = ()
    """The rows of these claim ids."""
    transactions: tuple[Label, ...] = ()
    """The rows with these transaction ids."""
    rows: tuple[Annotated[int, Field(ge=1)], ...] = ()
    """Row numbers as the quality report gives them. They need valuation, and file if there are several."""
    file: str | None = None
    """The rows of this file, named as in the quality report."""
    segment: Label | None = None
    """The rows of this segment. Alone, it leaves out the whole segment, ready-made triangles too."""
    valuation: _Valuation | None = None
    """The one closing that it is for. By default every closing."""
    reason: _Said
    """Why the rows are left out."""
    author: _Said
    """Who decided it."""

    @property
    def is_whole_segment(self) -> bool:
        return not (self.check or self.claims or self.transactions or self.rows or self.file)

    @model_validator(mode="after")
    def _names_rows(self) -> Self:
        if self.is_whole_segment and not self.segment:
            raise ValueError("say what to leave out, with check, claims, transactions, rows, file or segment.")
        if self.rows and self.valuation is None:
            raise ValueError("row numbers change from one extract to the next. Add the valuation that they are for.")
        return self


class ControlTotal(Options):
    """What the source system says that the claims extract holds."""

    valuation: _Valuation | None = None
    """The closing that it is for. By default every closing."""
    segment: Label | None = None
    """Count this segment alone."""
    file: str | None = None
    """Count this file alone, named as in the quality report."""
    rows: int | None = Field(None, ge=0)
    """The number of transactions, those after the valuation included."""
    amount: float | None = None
    """The sum of the amount column or, without one, the amount paid; as in the file."""

    @model_validator(mode="after")
    def _has_total(self) -> Self:
        if self.rows is None and self.amount is None:
            raise ValueError("give rows, amount or both.")
        return self


class ReconcilingItem(Options):
    """A known difference between the ledger and the data, such as a manual journal."""

    valuation: _Valuation
    """The closing that it is for."""
    segment: Label | None = None
    """Needed where the ledger has several segments."""
    measure: LedgerMeasure
    """The ledger figure that it explains."""
    amount: float
    """Ledger less data, in the ledger's currency, for the year to date."""
    reason: _Said
    """What it is."""
    owner: _Said
    """Who answers for it."""


class OwnExpectation(Options):
    """A rule of your own, which Great Expectations runs on the rows used."""

    name: _Said
    """Its id in the report and in waivers."""
    type: str = Field(pattern=r"^expect_(column|compound|multicolumn|select|table)_\w+$")
    """The expectation, such as "expect_column_values_to_be_between"."""
    arguments: Annotated[dict[str, JsonValue], BeforeValidator(_as_json)] = Field(default_factory=dict)
    """Its arguments, such as { column = "paid", max_value = 5e6 }. Columns go by Closebook's names."""
    dataset: Literal["claims", "premiums", "ledger"] = "claims"
    """The table that it is run on."""
    segment: Label | None = None
    """Run it on this segment alone."""
    severity: Severity = "warn"
    """Whether a failure stops the closing."""
    criterion: Criterion = "accurate"
    """Where the report counts it."""
    description: str = ""
    """What must hold, in your words."""

    @model_validator(mode="after")
    def _runs_nothing(self) -> Self:
        if "json_schema" in self.type or {"row_condition", "condition_parser"} & self.arguments.keys():
            raise ValueError("row conditions and JSON schemas can run code or fetch files, and are not supported.")
        return self


class Thresholds(Options):
    """The limits of the checks."""

    amount_tolerance: _Limit = 0.01
    """Amounts this close are equal (C3, C11, C15 to C19, T5 to T9, P6)."""
    materiality: _Share = 0.005
    """A graded difference blocks above this share of the figure compared with (P5, L1 to L4, H1)."""
    common_day_share: _Share = 0.05
    """C14: the largest share of accidents on one day of the year."""
    dormant_months: int = Field(24, ge=1)
    """C18: the most months that an open claim may go without a movement."""
    transaction_multiple: float = Field(10.0, ge=1)
    """C20: the largest transaction of the period, as a multiple of the largest before it."""
    active_month_rows: float = Field(10.0, gt=0)
    """C21, C22: a month may not be empty if the twelve before it average so many transactions."""
    volume_range: _Range = (0.5, 2.0)
    """C23: the quarter's volumes, as a multiple of the mean of the four before."""
    paid_fall_share: _Limit = 0.01
    """T9: the largest fall in paid to date."""
    min_origins: int = Field(3, ge=1)
    """T13: fewer origins block."""
    min_history_years: _Limit = 5.0
    """T13: a shorter history warns."""
    last_factor_gap: _Limit = 0.01
    """T14: how far the last paid factor may be from 1."""
    outlier_deviations: float = Field(3.5, gt=0)
    """T15: how many robust standard deviations a log link ratio may be from its median."""
    paid_ratio_gap: _Limit = 0.15
    """T16: how far paid over incurred may be from that of the three origins before."""
    closed_ratio_gap: _Limit = 0.10
    """T16: the same for closed over reported claims."""
    single_claim_share: _Share = 0.20
    """T17: the largest share of one claim in its origin's attritional amount."""
    premium_change: _Limit = 0.30
    """P7: the largest change in premium over a year."""
    loss_ratio_range: _Range = (0.05, 3.0)
    """P8: claims over premium. The lower bound holds for origins over two years old."""
    rate_range: _Range = (-0.02, 0.60)
    """Y5: spot rates, as decimals."""
    euro_rate_range: _Range = (-0.02, 0.10)
    """Y5: the same for the euro."""
    rate_move_bp: _Limit = 100.0
    """Y7: the largest move of a rate up to 20 years."""
    va_gap_bp: _Limit = 0.11
    """Y8: how far the gap between the two curves may be from the volatility adjustment."""
    refit_gap_bp: _Limit = 1.0
    """Y9: how far the long rates may be from their refit."""
    reconciling_share: _Limit = 0.05
    """L6: the reconciling items of a ledger figure, as a share of it."""
    restated_share: _Limit = 0.02
    """H2: restated cells block above this share of the previous total."""
    premium_restatement: _Limit = 0.02
    """H6: the largest move in the premium of a completed origin."""
    payment_gap: _Limit = 0.25
    """H11: how far payments may be from those expected."""
    payment_gap_floor: _Limit = 0.01
    """H11: a gap under this share of the opening reserve passes anyway."""
    ultimate_move: _Limit = 0.10
    """R10: the largest move in an earlier origin's ultimate."""
    ultimate_move_floor: _Limit = 0.01
    """R10: a move under this share of the segment's reserve passes anyway."""
    paid_incurred_gap: _Limit = 0.20
    """R11: how far apart the ultimates from paid and from incurred claims may be."""


class QualitySettings(Thresholds):
    """Thresholds, severities, waivers, exclusions and expectations of your own."""

    closing_wide = frozenset(
        {"segments", "currencies", "former_segments"}
        | {"control_totals", "reconciling_items", "exclusions", "waivers", "expectations"}
    )

    severities: dict[str, Severity] = Field(default_factory=dict)
    """Another severity for a check, such as { C5 = "block" }. A segment's are added to the closing's."""
    segments: tuple[Label, ...] = ()
    """All the segments that the data must hold, and the only ones that they may (C6, C24)."""
    currencies: tuple[str, ...] = ()
    """The only currencies that the claims may be in (C6)."""
    former_segments: dict[str, Label] = Field(default_factory=dict)
    """Today's name for each segment of the previous closing that has been renamed or merged (H8)."""
    premium_basis: Literal["earned", "written"] | None = None
    """What the premium supplied is (P4). By default it is taken to suit the origins."""
    premium_cover: Cover = "gross"
    """Whether the premium is gross or net of reinsurance (P4)."""
    claims_cover: Cover = "gross"
    """Whether the claims are gross or net of reinsurance (P4)."""
    multi_year_policies: bool = False
    """Unearned premium may exceed a year's writings (P6)."""
    control_totals: tuple[ControlTotal, ...] = ()
    """Each under [[quality.control_totals]] (C3)."""
    reconciling_items: tuple[ReconcilingItem, ...] = ()
    """Each under [[quality.reconciling_items]]."""
    exclusions: tuple[Exclusion, ...] = ()
    """Each under [[quality.exclusions]]."""
    waivers: tuple[Waiver, ...] = ()
    """Each under [[quality.waivers]]."""
    expectations: tuple[OwnExpectation, ...] = ()
    """Each under [[quality.expectations]]."""

    @model_validator(mode="after")
    def _names_checks(self) -> Self:
        own = [each.name for each in self.expectations]
        for name in own:
            if name.upper() in CHECKS or own.count(name) > 1:
                raise ValueError(f'expectations: the name "{name}" is taken. Give each a name of its own.')
        eased = [waiver.check for waiver in self.waivers]
        eased += [check for check, severity in self.severities.items() if severity == "warn"]
        for check in (*eased, *self.severities):
            if check not in CHECKS and check not in own:
                raise ValueError(f'there is no check "{check}". {nearest(check.upper(), [*CHECKS, *own])}')
            if check in eased and check in CHECKS and CHECKS[check].level == "firm":
                raise ValueError(
                    f"{check} cannot be waived or lowered, as no sound result can follow. Correct the data."
                )
        return self
