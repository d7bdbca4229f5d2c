"""A segment's two provisions, and what they are worth on a curve."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from math import nan

from ..curves.curve import Curve, present_value
from ..errors import listed
from ..provisions.flows import ProvisionFlows
from .options import SolvencyOptions
from .premium import PremiumProvision


@dataclass(frozen=True)
class Value:
    """A provision on one curve. What cannot be valued is NaN, and so is every total that holds it."""

    gross: float = nan
    ceded: float = nan
    default_adjustment: float = nan

    @property
    def recoverable(self) -> float:
        return self.ceded + self.default_adjustment

    @property
    def net(self) -> float:
        return self.gross - self.recoverable

    def __add__(self, other: "Value") -> "Value":
        return Value(
            self.gross + other.gross, self.ceded + other.ceded, self.default_adjustment + other.default_adjustment
        )


@dataclass(frozen=True, eq=False)
class Book:
    """The business of one segment."""

    claims: ProvisionFlows
    premium: PremiumProvision | None
    options: SolvencyOptions
    curve: Curve | None
    """That of the provisions, with any volatility adjustment."""
    basic: Curve | None
    uses_va: bool = False

    @property
    def name(self) -> str:
        return self.claims.segment

    @cached_property
    def values(self) -> tuple[Value, Value]:
        """The claims provision and the premium provision."""
        return self._on(self.curve)

    @cached_property
    def basic_values(self) -> tuple[Value, Value]:
        return self._on(self.basic)

    @property
    def best_estimate(self) -> Value:
        claims, premium = self.values
        return claims + premium

    def _on(self, curve: Curve | None) -> tuple[Value, Value]:
        if curve is None:
            return Value(), Value()
        claims, premium = self.claims, self.premium
        gross, ceded = (float(present_value(each, claims.times, curve).sum()) for each in (claims.gross, claims.ceded))
        occurred = Value(gross, ceded, float(claims.default_adjustment(curve).sum()))
        if premium is None:
            return occurred, Value(nan, 0.0, 0.0) if claims.loads.reinsurance == "none" else Value()
        gross = sum(premium.gross(curve).values())
        return occurred, Value(gross, premium.recoverable(curve), premium.default_adjustment(curve))


def segments_named(names: Iterable[str]) -> str:
    """For a message.

    >>> segments_named(["all"]), segments_named(["Motor", "Fire"])
    ('segment "all"', 'segments "Motor", "Fire"')
    """
    quoted = [f'"{name}"' for name in names]
    return f"segment{'s' * (len(quoted) > 1)} {listed(quoted)}"
