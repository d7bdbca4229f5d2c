"""One segment's IFRS 17 liability and reinsurance asset, by origin."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ...actuarial.arrays import Floats, quotient
from ...actuarial.ifrs17.lock_in import Locks, accumulated_oci
from ...actuarial.ifrs17.options import Ifrs17Options
from ...actuarial.ifrs17.risk_adjustment import shared
from ...actuarial.movement.position import Position
from ...actuarial.provisions.flows import ProvisionFlows
from ...actuarial.provisions.sensitivities import shocked
from ...schemas.tables.ifrs17 import IFRS17_ORIGINS
from ...schemas.tables.solvency import SENSITIVITIES
from ...schemas.tables.table import Rows
from ..movement.snapshots import IFRS17_VIEWS, Basis, Snapshot


@dataclass(frozen=True, eq=False)
class Liability:
    """A figure whose input is absent is NaN, and so is stored as empty."""

    provision: ProvisionFlows
    snapshot: Snapshot
    options: Ifrs17Options
    locks: Locks = field(default_factory=dict)
    allocated: Mapping[Basis, float] = field(default_factory=dict)
    """Its share of the risk adjustment."""
    stand_alone: float = np.nan
    standard_deviation: float = np.nan

    @property
    def name(self) -> str:
        return self.provision.segment

    @property
    def bases(self) -> tuple[Basis, ...]:
        return ("gross", "ceded") if self.snapshot.cedes else ("gross",)

    @cached_property
    def positions(self) -> dict[Basis, Position]:
        """Empty without a curve."""
        return {basis: found for basis, view in IFRS17_VIEWS.items() if (found := self.snapshot.position(view))}

    @cached_property
    def non_performance(self) -> float:
        """Negative: the Solvency II allowance for the default of reinsurers, on the current curve (paragraph 63)."""
        if not self.positions:
            return np.nan
        return float(self.provision.default_adjustment(self.positions["ceded"].curve).sum())

    def present_value(self, basis: Basis) -> Floats:
        return self.positions[basis].present_value if self.positions else self._undefined

    def risk_adjustment(self, basis: Basis) -> Floats:
        """By origin, in proportion to the positive present values."""
        return shared(self.allocated.get(basis, np.nan), np.maximum(self.present_value(basis), 0.0))

    def accumulated_oci(self, basis: Basis) -> Floats:
        if not (self.options.oci and self.positions):
            return self._undefined
        gap = accumulated_oci(self.positions[basis], self.locks)
        if self.options.ra_disaggregate:
            return gap * (1 + quotient(self.risk_adjustment(basis), self.present_value(basis), 0.0))
        return gap

    def carrying_amount(self, basis: Basis) -> float:
        allowance = self.non_performance if basis == "ceded" else 0.0
        return float(self.present_value(basis).sum()) + self.allocated.get(basis, np.nan) + allowance

    def summary(self) -> dict[str, Any]:
        gross = {
            "segment": self.name,
            "undiscounted": self.snapshot.total("ifrs17").sum(),
            "present_value": self.present_value("gross").sum(),
            "risk_adjustment": self.allocated.get("gross"),
            "lic": self.carrying_amount("gross"),
            "standard_deviation": self.standard_deviation,
            "stand_alone": self.stand_alone,
            "accumulated_oci": self.accumulated_oci("gross").sum(),
        }
        if not self.snapshot.cedes:
            return gross
        return gross | {
            "ceded_present_value": self.present_value("ceded").sum(),
            "non_performance": self.non_performance,
            "ceded_risk_adjustment": self.allocated.get("ceded"),
            "reinsurance_asset": self.carrying_amount("ceded"),
            "ceded_accumulated_oci": self.accumulated_oci("ceded").sum(),
        }

    def origin_rows(self) -> Iterator[Rows]:
        snapshot = self.snapshot
        for basis in self.bases:
            view = IFRS17_VIEWS[basis]
            yield IFRS17_ORIGINS.rows(
                segment=self.name,
                basis=basis,
                origin=self.provision.origins,
                paid=snapshot.paid[view],
                claims=snapshot.claims(view).sum(axis=1),
                expenses=snapshot.ulae_share(view) * self.provision.ulae.sum(axis=1),
                present_value=self.present_value(basis),
                risk_adjustment=self.risk_adjustment(basis),
                accumulated_oci=self.accumulated_oci(basis),
            )

    def sensitivities(self) -> Iterator[Rows]:
        """The risk adjustment keeps its share of the present value. Undiscounted flows feel no rate."""
        if "gross" not in self.allocated:
            return
        booked, base = self.carrying_amount("gross"), self.positions["gross"]
        loading = 1 + float(quotient(self.allocated["gross"], base.present_value.sum(), 0.0))
        for shock, flows, moved in shocked(self.provision, base.curve):
            discount = (moved if self.options.discount else base.curve).discount(flows.times)
            value = loading * float((self.snapshot.with_flows(flows).total("ifrs17") * discount).sum())
            yield SENSITIVITIES.rows(segment=self.name, figure="lic", shock=shock, value=value, change=value - booked)

    @property
    def _undefined(self) -> Floats:
        return np.full(len(self.provision.origins), np.nan)
