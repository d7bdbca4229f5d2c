"""Options of the methods that reserve claim by claim."""

from datetime import date
from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ..entries import JudgementEntry
from ..errors import listed
from ..options import ByOrigin, Label, Options, Probability
from ..registry import MethodOptions
from ..reinsurance.simulated import Treaties
from .distributions import Splice
from .families import PARAMETERS, Family

Share = Annotated[float, Field(ge=0, le=1)]


class FrequencyOptions(Options):
    """How many claims are still to come."""

    frequency: Literal["pooled", "chain_ladder", "thesis"] = "pooled"
    """The claims to come: one rate for all origins, each origin's own count developed, or, for comparison only,
    Casalnuovo's Poisson draw less the known count."""
    window: int | None = Field(None, ge=1)
    """The rate rests on so many of the latest origins. By default all of them, or ten under "thesis"."""
    exposure: str = "auto"
    """The exposure that the rate applies to. "none" gives every origin 1; "auto" takes the premium if there is one
    for every origin."""
    rate: float | None = Field(None, ge=0)
    """Claims for one unit of exposure, in place of the estimate."""
    count_pattern: dict[Annotated[int, Field(gt=0)], Share] | None = None
    """The share of the claims that is known by each age in months, in place of the estimate."""
    count_tail: float = Field(1.0, ge=1, le=10)
    """A factor on the estimated counts, for claims that come after the oldest origin's age."""
    count_law: Literal["poisson", "negative_binomial", "binomial"] = "poisson"
    """The distribution of the number to come. The negative binomial takes its variance from the spread between
    origins."""
    trials: ByOrigin | None = None
    """For the binomial distribution: the number of policies, by origin; 0 for an origin that is left out."""
    probability: Probability | None = None
    """For the binomial distribution: the chance that a policy has a claim that has occurred but is not yet known."""

    @model_validator(mode="after")
    def _counts_agree(self) -> Self:
        if {self.trials is not None, self.probability is not None} != {self.count_law == "binomial"}:
            raise ValueError('count_law = "binomial", trials and probability go together: give all three or none.')
        if self.frequency == "thesis" and self.count_law != "poisson":
            raise ValueError('frequency = "thesis" has a Poisson distribution of its own: remove count_law.')
        if self.frequency == "chain_ladder" and self.rate is not None:
            raise ValueError('frequency = "chain_ladder" uses no rate: remove one of the two.')
        if self.count_pattern is not None:
            shares = [share for _, share in sorted(self.count_pattern.items())]
            if not any(shares) or any(later < earlier for earlier, later in pairwise(shares)):
                raise ValueError("count_pattern holds cumulative shares: they should rise with age, towards 1.")
            if self.count_tail != 1:
                raise ValueError("count_pattern holds its own tail, as a last share below 1: remove count_tail.")
        return self


class SeverityOptions(Options):
    """What a claim costs."""

    severity: Family | Literal["auto"] = "auto"
    """The family of the excess over the threshold. "auto" takes the lowest AIC among those that have a credible
    mean and pass the Anderson-Darling test, "normal" and "loggamma" apart."""
    parameters: dict[str, float] | None = None
    """The parameters of the family named in severity, in place of the fit."""
    sample: Literal["auto", "closed", "censored", "latest"] = "auto"
    """The claims fitted: the closed ones; also the open ones, as at least what they have paid; or all of them, with
    their latest amounts taken as final. Under open_claims = "similar", "auto" takes the open ones at their expected
    costs. Otherwise it is "closed", or "censored" once they are over 5% of that sample and there is no splice."""
    gof_simulations: int = Field(499, ge=19, le=100_000)
    """Refits behind each p-value."""
    max_claim: float | None = Field(None, gt=0)
    """No claim costs more, unless it has already been paid."""
    max_mean_ratio: float = Field(2.0, gt=1)
    """A distribution whose mean is more than this multiple of its sample's is passed over by "auto", and otherwise
    flagged."""
    splice: Splice | None = None
    """Replace the distribution above the knot by a tail of this form that keeps the mean of the sample."""
    knot: float | None = Field(None, gt=0)
    """The claim amount at which the splice starts. By default, the sample's 95% quantile."""
    splice_mean: float | None = Field(None, gt=0)
    """The mean claim that the splice gives, in place of the sample's."""

    @model_validator(mode="after")
    def _severity_agrees(self) -> Self:
        if self.splice is None and (self.knot or self.splice_mean):
            raise ValueError("knot and splice_mean belong to a splice: set splice, or remove them.")
        if self.splice and self.sample == "censored" and not (self.knot and self.splice_mean):
            raise ValueError("A censored sample has no mean or quantile to splice to: give knot and splice_mean.")
        if self.parameters is None:
            return self
        if self.severity == "auto":
            raise ValueError(f"parameters need a family: set severity to one of {listed(PARAMETERS)}.")
        if set(self.parameters) != set(names := PARAMETERS[self.severity]):
            raise ValueError(f'parameters: severity = "{self.severity}" takes {" and ".join(names)}.')
        for name, value in self.parameters.items():
            if value <= 0 and name not in ("mu", "xi"):
                raise ValueError(f"parameters.{name} = {value}: it should be greater than 0.")
        return self


class EnteredClaim(JudgementEntry):
    """A claim whose final cost the actuary sets."""

    claim: Label
    """Its identifier."""
    ultimate: float = Field(ge=0)
    """Its whole final cost, payments to date included, in the reporting currency."""
    reason: str = Field(min_length=1)
    """Why; shown with the judgements."""

    def describe(self) -> str:
        return f"claim {self.claim} at {self.ultimate:,.2f}"


class ClaimModelOptions(SeverityOptions, FrequencyOptions, MethodOptions):
    """Counts, costs and timing of single claims."""

    open_claims: Literal["similar", "severity", "case"] = "similar"
    """An open claim's final cost: by what claims of its age, payments and case reserve went on to pay; from the
    severity distribution, given only what it has paid; or its case estimate."""
    experience_until: date | None = None
    """Under "similar": claims are compared with the history up to the end of this date's month. By default, all."""
    cost_by_age: dict[Annotated[int, Field(gt=0)], Annotated[float, Field(ge=0)]] | None = None
    """A factor on the severity of the claims still to come, by their origin's age in months. By default, under
    "similar", what makes it the mean of the claims that came after that age; otherwise, or with parameters, 1."""
    very_large_threshold: float | None = Field(None, gt=0)
    """An open claim above this amount is set apart and reserved at its case estimate."""
    entered: tuple[EnteredClaim, ...] = ()
    """Claims that are set apart at an amount entered by hand. A backtest ignores them."""
    settlement_pattern: tuple[Annotated[float, Field(ge=0)], ...] | None = None
    """The shares of a claim paid in the period in which it crosses, or is reported, and in each one after. By
    default, the mean payment at each lag of the claims, open or closed, that have reached it."""
    simulations: int | None = Field(None, ge=0, le=10_000_000)
    """Runs, if not the closing's. 0 gives the exact mean alone."""
    parameter_risk: bool = False
    """For every 100 runs, draw the rate and the level of the open claims, and fit the severity to a resample."""
    reinsurance: Treaties | None = None
    """Treaties for a net reserve beside the gross one."""

    @model_validator(mode="after")
    def _model_agrees(self) -> Self:
        if self.simulations == 1 or (self.simulations == 0 and (self.reinsurance or self.parameter_risk)):
            raise ValueError("simulations should be at least 2; or 0, without reinsurance and parameter_risk.")
        if self.settlement_pattern is not None and not np.isclose(sum(self.settlement_pattern), 1, atol=1e-3):
            raise ValueError(f"settlement_pattern adds up to {sum(self.settlement_pattern):g}: it should add up to 1.")
        if self.experience_until is not None and self.open_claims != "similar":
            raise ValueError('experience_until belongs to open_claims = "similar": remove one of the two.')
        if self.cost_by_age == {}:
            raise ValueError("cost_by_age is empty: give a factor for at least one age, or remove it.")
        names = [each.claim for each in self.entered]
        if repeated := sorted({name for name in names if names.count(name) > 1}):
            raise ValueError(f"entered lists {listed(repeated)} more than once: keep one amount for each claim.")
        return self
