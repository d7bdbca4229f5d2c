"""A treaty as the settings give it, and what its terms take of an amount."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from ..arrays import Floats, quotient
from ..errors import InputError, listed
from ..options import Label, Options
from ..solvency.options import ReinsurerOptions
from ..triangles.periods import MONTHS_IN, parse_period

TreatyKind = Literal["excess_of_loss", "event", "quota_share", "surplus", "stop_loss"]

_LAYER = ("retention", "limit", "annual_deductible", "annual_limit", "reinstatements", "reinstatement_premium", "index")
_TERMS: dict[TreatyKind, tuple[str, ...]] = {
    "excess_of_loss": _LAYER,
    "event": _LAYER,
    "quota_share": ("cession",),
    "surplus": ("retention", "lines"),
    "stop_loss": ("attachment", "limit", "attachment_ratio", "limit_ratio"),
}
_REQUIRED: dict[TreatyKind, tuple[str, ...]] = {
    "excess_of_loss": ("retention",),
    "event": ("retention",),
    "quota_share": ("cession",),
    "surplus": ("retention", "lines"),
    "stop_loss": (),
}
_EVER = 10**6


class Treaty(Options):
    """One treaty. Amounts are in the reporting currency, and for 100% of the cover."""

    name: Annotated[Label, Field(pattern=r"\S")]
    """What the tables call it. Each treaty has its own."""
    kind: TreatyKind
    """A layer of each claim; a layer of each event; a share of everything; a share of each claim, by its sum
    insured; or a layer of a year's total."""
    segments: Annotated[tuple[Label, ...], Field(min_length=1)] | None = None
    """The segments that it covers. By default all."""
    origins: tuple[Label, Label] | None = None
    """The first and the last origin that it covers, such as [2016, 2025]. By default all."""
    retention: NonNegativeFloat | None = None
    """What the insurer keeps first of each claim or event. Under a surplus, of each sum insured: one line."""
    limit: PositiveFloat | None = None
    """The most that is ceded of one claim or event, or under a stop loss of one year. By default, unlimited."""
    annual_deductible: NonNegativeFloat | None = None
    """What the insurer keeps first of a year's losses to the layer."""
    annual_limit: PositiveFloat | None = None
    """The most that is ceded of one year. By default what the reinstatements give, or else unlimited."""
    reinstatements: int | None = Field(None, ge=0, le=100)
    """How often in a year the limit is restored. By default without end."""
    reinstatement_premium: NonNegativeFloat | tuple[NonNegativeFloat, ...] | None = None
    """The price of restoring the whole limit, due in proportion to the amount: one for all reinstatements, or a
    list with one for each. By default they are free."""
    index: str | None = None
    """The index clause: the name of an inflation vector, with which the retention and the limit follow each claim's
    payments from the start of its origin."""
    cession: float | None = Field(None, gt=0, le=1)
    """Quota share: the share that is ceded."""
    lines: PositiveFloat | None = None
    """Surplus: the most that is ceded of a sum insured, as a multiple of the retention."""
    attachment: NonNegativeFloat | None = None
    """Stop loss: the total of a year above which it pays."""
    attachment_ratio: float | None = Field(None, ge=0, le=10)
    """In place of attachment: a loss ratio, such as 0.9, on the premium that earlier quota shares leave."""
    limit_ratio: float | None = Field(None, gt=0, le=10)
    """With attachment_ratio, in place of limit: the width of the layer, such as 0.3 for 90% to 120%."""
    placed: float = Field(1.0, gt=0, le=1)
    """The share of the cover that reinsurers have taken. The insurer keeps the rest."""
    reinsurers: dict[str, ReinsurerOptions] = Field(default_factory=dict)
    """Each under its name, with shares of what is placed that add up to 1. By default those of [solvency]."""

    @model_validator(mode="after")
    def _check_terms(self) -> Self:
        if fault := self._find_misplaced() or self._find_impossible():
            raise ValueError(f"the {self.title} {fault}")
        return self

    def _find_misplaced(self) -> str:
        given = {key for keys in _TERMS.values() for key in keys if getattr(self, key) is not None}
        if foreign := sorted(given - set(_TERMS[self.kind])):
            return (
                f"is of the kind {self.kind}, which takes no {listed(foreign)}. It takes {listed(_TERMS[self.kind])}."
            )
        if missing := [key for key in _REQUIRED[self.kind] if key not in given]:
            return f"needs {' and '.join(missing)}."
        in_amounts, in_ratios = {"attachment", "limit"}, {"attachment_ratio", "limit_ratio"}
        if self.kind == "stop_loss" and not given & {"attachment", "attachment_ratio"}:
            return "needs attachment or attachment_ratio."
        if given & in_amounts and given & in_ratios:
            return "mixes amounts and loss ratios. Give attachment and limit, or attachment_ratio and limit_ratio."
        if given & {"reinstatements", "reinstatement_premium"} and self.limit is None:
            return "has no limit to reinstate. Add limit."
        return ""

    def _find_impossible(self) -> str:
        try:
            first, end = self.months
        except InputError as error:
            return f"has origins that cannot be read: {error}"
        if first >= end:
            return "has its last origin before its first. Swap them."
        if self.segments and len(set(self.segments)) < len(self.segments):
            return "lists a segment twice. Keep one."
        if self.kind == "surplus" and not self.retention:
            return "has a retention of 0, so its lines hold nothing. Give the amount of one line."
        most = self.layer[1] * (1 + (self.reinstatements or 0))
        if self.reinstatements is not None and self.annual_limit and not np.isclose(self.annual_limit, most):
            return f"has reinstatements that give an annual limit of {most:,.0f}, and another annual_limit. Keep one."
        if isinstance(premiums := self.reinstatement_premium, tuple) and len(premiums) != self.reinstatements:
            return (
                f"lists {len(premiums)} reinstatement premiums. Set reinstatements to that number, or give one premium."
            )
        if premiums and self.reinstatements == 0:
            return "has a reinstatement_premium and no reinstatement. Remove one of the two."
        if self.reinsurers and abs((whole := sum(each.share for each in self.reinsurers.values())) - 1) > 1e-6:
            return f"has reinsurers whose shares add up to {whole:g}. They share what is placed, and must add up to 1."
        return ""

    @property
    def title(self) -> str:
        return f'treaty "{self.name}"'

    @property
    def months(self) -> tuple[int, int]:
        """The first month of its origins, and the month after the last, as their labels read."""
        if self.origins is None:
            return -_EVER, _EVER
        last, grain = parse_period(self.origins[1])
        return parse_period(self.origins[0])[0], last + MONTHS_IN[grain]

    @property
    def is_proportional(self) -> bool:
        return self.kind in ("quota_share", "surplus")

    @property
    def is_per_claim(self) -> bool:
        return self.kind in ("excess_of_loss", "surplus")

    @property
    def needs_claims(self) -> bool:
        return self.is_per_claim or self.kind == "event"

    @property
    def has_annual_terms(self) -> bool:
        """Whether it reads the total of a year, over all its segments."""
        terms = (self.annual_deductible, self.annual_limit, self.reinstatements, self.reinstatement_premium)
        return self.kind == "stop_loss" or any(each is not None for each in terms)

    @property
    def layer(self) -> tuple[float, float]:
        """Where a treaty that is not proportional starts, and its width: amounts, or else loss ratios."""
        start = self.retention or self.attachment or self.attachment_ratio or 0.0
        return start, self.limit or self.limit_ratio or np.inf

    @property
    def annual_layer(self) -> tuple[float, float]:
        """The same for the total of a year."""
        if self.kind == "stop_loss":
            return self.layer
        reinstated = np.inf if self.reinstatements is None else self.layer[1] * (1 + self.reinstatements)
        return self.annual_deductible or 0.0, self.annual_limit or reinstated

    def covers(self, segment: str) -> bool:
        return self.segments is None or segment in self.segments

    def cede_loss(self, amounts: Floats, indexation: Floats | float = 1.0) -> Floats:
        """The layer's part of each claim or event, before annual terms and the share placed.

        >>> Treaty(name="XL", kind="excess_of_loss", retention=2, limit=5).cede_loss(np.array([1.0, 4.0, 9.0])).tolist()
        [0.0, 2.0, 5.0]
        """
        start, width = self.layer
        return np.clip(amounts - start * indexation, 0.0, width * indexation)

    def cede_risk(self, insured: Floats) -> Floats:
        """The share that a surplus takes of each sum insured, and so of its claims; none of one that is unknown."""
        line = self.retention or 0.0
        return np.nan_to_num(quotient(np.clip(insured - line, 0.0, line * (self.lines or 0.0)), insured, 0.0))

    def cede_year(self, totals: Floats, premium: Floats | float = 1.0) -> Floats:
        """What the annual terms leave of each year's total. ``premium`` is that of terms given as loss ratios."""
        start, width = self.annual_layer
        return np.clip(totals - start * premium, 0.0, width if np.isinf(width) else width * premium)

    def charge_reinstatements(self, recovered: Floats) -> Floats:
        """The premium for what a year has recovered. The last limit that it can use is not restored."""
        premiums, limit = self.reinstatement_premium, self.limit
        if not premiums or limit is None:
            return np.zeros_like(recovered)
        if not isinstance(premiums, tuple):
            return np.minimum(recovered, max(self.annual_layer[1] - limit, 0.0)) * (premiums / limit)
        return np.asarray(np.interp(recovered, limit * np.arange(len(premiums) + 1), np.cumsum([0.0, *premiums])))

    def describe(self) -> str:
        """Its terms, as a slip would give them."""
        spec = ".1%" if self.attachment_ratio is not None else ",.0f"
        start, width = self.layer
        if self.kind == "quota_share":
            terms = [f"{100 * (self.cession or 0.0):g}%"]
        elif self.kind == "surplus":
            terms = [f"{self.lines:g} lines of {start:,.0f}"]
        else:
            terms = [f"{'unlimited' if np.isinf(width) else format(width, spec)} xs {start:{spec}}"]
        if self.annual_deductible:
            terms.append(f"annual deductible {self.annual_deductible:,.0f}")
        if self.annual_limit:
            terms.append(f"annual limit {self.annual_limit:,.0f}")
        if self.reinstatements is not None:
            terms.append(f"{self.reinstatements} reinstatement{'s' * (self.reinstatements != 1)}")
        if premiums := self.reinstatement_premium:
            terms.append(f"reinstated at {' then '.join(f'{each:,.0f}' for each in np.atleast_1d(premiums))}")
        if self.index:
            terms.append(f"indexed on {self.index}")
        return ", ".join(terms)
