"""Options of the Solvency II valuation."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from ..options import Label, Options
from .parameters import DEFAULT_PROBABILITIES, Regime

Grid = Literal["quarter", "year"]
MarginMethod = Literal["proportional", "by_segment", "duration", "percentage"]
UlaeMethod = Literal["proportional", "half_case"]
CoverKind = Literal["traditional", "special_purpose_vehicle", "finite"]

_Amount = Annotated[float, Field(ge=0)]
_Share = Annotated[float, Field(ge=0, le=1)]
_Load = Annotated[float, Field(ge=0, lt=1)]
_Flows = Annotated[tuple[float, ...], Field(min_length=1, max_length=600)]


def _whole(shares: tuple[float, ...]) -> tuple[float, ...]:
    if abs(sum(shares) - 1) > 1e-6:
        raise ValueError(f"the shares add up to {sum(shares):g}; they must add up to 1.")
    return shares


_Shares = Annotated[tuple[_Share, ...], AfterValidator(_whole)]


class ExtrapolationOptions(Options):
    """How a curve is built from liquid rates, or built again around a spread such as va_bp."""

    quotes: Literal["published", "zero_coupon", "swaps"] = "published"
    """What [curve] holds: the finished curve, or liquid zero-coupon rates or par swap rates to extrapolate."""
    method: Literal["smith_wilson", "smoothing_point"] | None = None
    """By default that of the regime: Smith-Wilson before 2027, then the first smoothing point."""
    ufr: float | None = Field(None, gt=0, lt=0.2)
    """The ultimate forward rate, as a decimal. By default that of EIOPA's workbook."""
    last_liquid_point: int | None = Field(None, ge=2, le=100)
    """Or the first smoothing point, in years. By default that of EIOPA's workbook, else 20 for the euro."""
    convergence: int | None = Field(None, ge=1, le=100)
    """Smith-Wilson: years from there to convergence. By default the workbook's, else to year 60 and at least 40."""
    alpha: float | None = Field(None, gt=0, le=1)
    """The speed of convergence. By default calibrated for Smith-Wilson, and as the law sets it from 2027."""
    phase_in: bool = False
    """From 2027: use the higher alphas of the approved phasing-in."""
    weights: dict[int, _Share] = Field(default_factory=dict)
    """From 2027: the weights of the last liquid forward rate by maturity, such as { 20 = 0.33, 25 = 0.67 }."""
    cra_bp: float | None = Field(None, ge=0, le=100)
    """The credit risk adjustment to take off the quotes, in basis points. Required for swaps."""
    coupon_freq: int = Field(1, ge=1, le=13)
    """Coupons a year of the swaps."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.weights:
            _whole(tuple(self.weights.values()))
        if self.quotes == "swaps" and self.cra_bp is None:
            raise ValueError('quotes = "swaps" needs cra_bp, the credit risk adjustment: 0 if it is already deducted.')
        if self.quotes == "published" and self.cra_bp:
            raise ValueError('cra_bp is for quotes = "swaps" or "zero_coupon": a published curve is already net of it.')
        return self


class ReinsurerOptions(Options):
    """One reinsurer of a segment."""

    share: float = Field(1.0, gt=0, le=1)
    """Its part of the ceded flows."""
    pd: _Load | None = None
    """Its probability of default within a year."""
    credit_quality_step: int | None = Field(None, ge=0, le=6)
    """In place of pd: its rating, from 0 (best) to 6."""
    kind: CoverKind = "traditional"
    """The row of S.17.01 that it goes in."""

    @model_validator(mode="after")
    def _one_rating(self) -> Self:
        if self.pd is not None and self.credit_quality_step is not None:
            raise ValueError("give pd or credit_quality_step, not both.")
        return self

    @property
    def default_probability(self) -> float | None:
        return self.pd if self.credit_quality_step is None else DEFAULT_PROBABILITIES[self.credit_quality_step]


class RiskMarginOptions(Options):
    """The risk margin of all segments together. Amounts are in the reporting currency."""

    method: MarginMethod = "proportional"
    """How future capital is projected, or "percentage" for a ratio of each segment's net best estimate."""
    scr0: _Amount | None = None
    """The reference undertaking's capital requirement today, in place of the standard formula's."""
    catastrophe: _Amount = 0.0
    """Its capital for non-life catastrophe risk."""
    lapse: _Amount = 0.0
    """Its capital for non-life lapse risk."""
    health_catastrophe: _Amount = 0.0
    """Its capital for health catastrophe risk."""
    health_lapse: _Amount = 0.0
    """Its capital for lapse risk in health not similar to life."""
    counterparty_default: _Amount = 0.0
    """Its capital for counterparty default risk."""


class SolvencyOptions(Options):
    """Solvency II technical provisions. A segment's amounts are in the currency of its business."""

    closing_wide = frozenset({"regime", "grid", "risk_margin"})

    line: int | None = Field(None, ge=1, le=28)
    """The segment's line of business, 1 to 28, as in Annex I of Delegated Regulation (EU) 2015/35."""
    regime: Annotated[Regime, BeforeValidator(str)] | None = None
    """Forces the rules of 2016 or of 2027, for an impact run. By default those in force at the valuation."""
    grid: Grid = "quarter"
    """The periods by which flows are discounted, and by which this section lists flows and shares."""
    va_bp: int | None = Field(None, ge=-200, le=500)
    """Your own volatility adjustment in whole basis points. Setting it discounts the provisions with it."""
    extrapolation: ExtrapolationOptions = ExtrapolationOptions()
    reason: str = ""
    """Why these assumptions were chosen; shown with the judgements."""

    alae: Literal["included", "separate"] = "included"
    """Allocated expenses are in the paid amounts, or are added from a triangle named alae."""
    recoveries: Literal["netted", "separate"] = "netted"
    """Salvage and subrogation are netted in the paid amounts, or are deducted from a triangle named recoveries."""
    earned_share: dict[Label, _Share] = Field(default_factory=dict)
    """Underwriting origins: the part of each booked ultimate that is earned. By default that of annual policies
    written evenly."""
    excess_inflation: float = Field(0.0, gt=-0.5, lt=1)
    """Yearly claims inflation beyond that which the development factors carry."""
    enid_load: _Load = 0.0
    """The load for events not in data, as a share of the claims."""
    enid_percentile: float | None = Field(None, gt=0.5, lt=1)
    """In place of enid_load: the percentile, such as 0.995, at which the data cut off a lognormal reserve."""
    ulae_ratio: _Load | Literal["ledger", "kittel"] | None = None
    """Unallocated claims expenses for one unit of claims paid, or "ledger" for that of the ledger's last three
    years, or "kittel" for those expenses over the mean of claims paid and incurred, which goes with half_case. Left
    unset it is 0, with a warning."""
    ulae_method: UlaeMethod = "proportional"
    """Apply that ratio to all future claims, or to those less half of the case reserves."""
    investment_expense_rate: float = Field(0.0, ge=0, lt=0.1)
    """The yearly cost of managing the assets, as a share of the claims outstanding."""

    reinsurance: Literal["none", "quota_share", "gross_to_net", "flows"] = "none"
    """Cede nothing; the share cession; each origin's ceded share of its case reserves; or ceded_flows."""
    cession: _Share | tuple[_Share, ...] | dict[Label, _Share] | None = None
    """The quota share: one for all origins, a list, or by label, where an origin left out cedes nothing."""
    ceded_flows: _Flows | dict[Label, _Flows] | None = None
    """Expected recoveries by future period: one list, or a list for each origin."""
    recovery_lag: int = Field(0, ge=0, le=40)
    """Periods by which reinsurers pay after the claims."""
    reinsurer_pd: _Load | None = None
    """The reinsurer's probability of default within a year. Left unset it is 4.2%, with a warning."""
    reinsurers: dict[str, ReinsurerOptions] = Field(default_factory=dict)
    """In place of reinsurer_pd: each reinsurer under its name."""

    unearned_premium: _Amount | None = None
    """Gross of acquisition costs; 0 for a book in run-off. By default the unearned column of [premiums]."""
    bound_premium: _Amount = 0.0
    """The premium of contracts that are bound but not yet started. It is added to the unearned premium."""
    future_premium: _Amount = 0.0
    """The premium that is not yet due, whether written or bound."""
    loss_ratio: float | None = Field(None, ge=0, le=5)
    """Undiscounted, with allocated expenses. By default that booked for the last three complete years."""
    admin_ratio: _Load = 0.0
    """The cost of administration for one unit of unearned premium."""
    commission_ratio: _Load = 0.0
    """Commission and other acquisition costs still payable, for one unit of future premium."""
    earning_pattern: _Shares | None = None
    """The share of the unearned premium earned in each future period. By default that of annual policies."""
    receipt_pattern: _Shares = (1.0,)
    """The share of the future premium received in each future period."""
    premium_method: Literal["cash_flows", "combined_ratio"] = "cash_flows"
    """Discount the flows, or take the shortcut of EIOPA's guidelines."""
    combined_ratio: float | None = Field(None, ge=0, le=5)
    """For that shortcut, without acquisition costs. By default from the loss ratio, its loads and admin_ratio."""
    premium_cession: _Share | None = None
    """The quota share on unexpired cover. By default the cession of the last origin."""
    premium_ceded_flows: _Flows | None = None
    """In its place: the expected recoveries on unexpired cover by future period, less reinsurance premiums."""
    expected_profit: float | None = None
    """The expected profit in future premiums, which S.17.01 shows."""

    earned_premium: _Amount | None = None
    """Gross, over the last 12 months, for operational risk. By default from the premium data."""
    prior_earned_premium: _Amount | None = None
    """The same over the 12 months before."""
    premium_volume: _Amount | None = None
    """The volume of premium risk. By default the unearned premium net of the quota share: no new business."""
    non_proportional_cover: bool = False
    """From 2027, the 80% factor on the premium sigma of lines 4, 7 and 8 needs such a cover."""
    geographical_factor: float = Field(1.0, gt=0, le=1)
    """The factor DIV of Annex III; 1 is no geographical diversification."""
    reserve_sigma_factor: float = Field(1.0, gt=0, le=1)
    """Multiplies the reserve sigma, for an adverse development cover."""
    usp: Annotated[float, Field(gt=0, lt=2)] | Literal["estimated"] | None = None
    """An approved reserve sigma for the risk margin, or "estimated" for that of [reserve_risk]. Left unset, an
    estimated one is shown beside the standard value and not used."""
    risk_margin_ratio: _Share | None = None
    """For the method percentage. By default the segment's ratio at the previous closing."""
    risk_margin: RiskMarginOptions = RiskMarginOptions()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.reinsurers:
            _whole(tuple(reinsurer.share for reinsurer in self.reinsurers.values()))
        return self

    @property
    def panel(self) -> dict[str, ReinsurerOptions]:
        """The reinsurers by name; one without a name where none is listed. Rounded shares are made whole."""
        given = self.reinsurers or {"": ReinsurerOptions(pd=self.reinsurer_pd)}
        whole = sum(reinsurer.share for reinsurer in given.values())
        return {name: each.model_copy(update={"share": each.share / whole}) for name, each in given.items()}

    @property
    def idle_keys(self) -> list[str]:
        """The keys that are set, but that another key displaces. They may be meant for other segments."""
        is_read = {
            "enid_percentile": not self.enid_load,
            "reinsurer_pd": not self.reinsurers,
            "cession": self.reinsurance == "quota_share",
            "ceded_flows": self.reinsurance == "flows",
            "premium_cession": self.reinsurance != "none" and not self.premium_ceded_flows,
            "premium_ceded_flows": self.reinsurance != "none",
            "combined_ratio": self.premium_method == "combined_ratio",
            "risk_margin_ratio": self.risk_margin.method == "percentage",
        }
        return [key for key, read in is_read.items() if not read and getattr(self, key) is not None]
