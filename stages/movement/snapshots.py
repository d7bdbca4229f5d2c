"""A segment's claims liability in each of its views, today or as a stored closing holds it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal, cast

import numpy as np
import pandas as pd

from ...actuarial.arrays import Floats
from ...actuarial.curves.curve import Curve
from ...actuarial.movement.origins import Origin, origins_of
from ...actuarial.movement.position import UNDISCOUNTED, Position
from ...actuarial.provisions.flows import LoadedFlows, ProvisionFlows
from ...actuarial.triangles.periods import MONTHS_IN, Grain, Month, month_of
from ...schemas.inputs import Inputs
from ...schemas.manifest import Closing
from ...schemas.tables.ifrs17 import IFRS17_ORIGINS
from ...schemas.tables.provisions import PROVISION_ORIGINS
from ...schemas.tables.selection import BOOKED
from ...schemas.tables.solvency import CLAIMS_PROVISION
from ...schemas.tables.triangles import SEGMENTS
from ..context import Context
from ..curves import segment_curve, stored_curve
from ..ifrs17.curves import current_curve, stored_current_curve
from ..provisions import stored_flows
from .stored import segment_rows

View = Literal["undiscounted", "best_estimate", "ifrs17", "ceded"]
"""The booked reserve; the Solvency II claims provision; the IFRS 17 flows; those of reinsurance held."""

Basis = Literal["gross", "ceded"]
IFRS17_VIEWS: dict[Basis, View] = {"gross": "ifrs17", "ceded": "ceded"}


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A segment at one valuation. Arrays are by origin."""

    valuation: Month
    origins: tuple[Origin, ...]
    flows: LoadedFlows
    attributable_share: float
    currency: str
    exchange_rate: float
    origin_basis: str
    earned_share: Floats | None
    paid: Mapping[View, Floats]
    """Undefined where the reinsurers' share is not known."""
    curves: Mapping[View, Curve | None]
    stored: Mapping[View, Floats]
    """The present values that a stored closing reported."""

    @classmethod
    def today(cls, context: Context, inputs: Inputs, provision: ProvisionFlows) -> "Snapshot":
        data, name = provision.booked.data, provision.segment
        ceded = np.full_like(provision.paid, np.nan) if provision.ceded_paid is None else provision.ceded_paid
        return cls(
            data.calendar.valuation,
            origins_of(provision.origins, data.calendar.origin_months),
            provision,
            context.settings.segment(name).ifrs17.attributable_share,
            data.currency,
            data.exchange_rate,
            data.calendar.basis,
            provision.base.earned_share,
            _by_view(provision.booked.paid, provision.paid, ceded),
            _curves(segment_curve(context, inputs, name), current_curve(context, inputs, name)),
            {},
        )

    @classmethod
    def of(cls, closing: Closing, segment: str) -> "Snapshot | None":
        if (flows := stored_flows(closing, segment)) is None:
            return None
        (facts,) = segment_rows(closing, SEGMENTS, segment).to_dict("records")
        booked, origins, provision, liability = (
            segment_rows(closing, table, segment)
            for table in (BOOKED, PROVISION_ORIGINS, CLAIMS_PROVISION, IFRS17_ORIGINS)
        )
        gross = provision[~provision["component"].isin(["ceded", "default_adjustment"])]
        reported: dict[View, tuple[pd.DataFrame, str]] = {
            "undiscounted": (booked, "reserve"),
            "best_estimate": (gross, "discounted"),
            **{view: (liability[liability["basis"] == basis], "present_value") for basis, view in IFRS17_VIEWS.items()},
        }
        return cls(
            month_of(closing.manifest.valuation),
            origins_of(flows.origins, MONTHS_IN[cast(Grain, facts["origin_grain"])]),
            flows,
            closing.settings.segment(segment).ifrs17.attributable_share,
            facts["currency"],
            facts["exchange_rate"],
            facts["origin_basis"],
            origins["earned_share"].to_numpy(),
            _by_view(booked["paid"].to_numpy(), origins["paid"].to_numpy(), origins["ceded_paid"].to_numpy()),
            _curves(stored_curve(closing, segment), stored_current_curve(closing, segment)),
            {view: _by_origin(rows, column, flows.origins) for view, (rows, column) in reported.items()},
        )

    @property
    def cedes(self) -> bool:
        return self.flows.loads.reinsurance != "none"

    def claims(self, view: View) -> Floats:
        """The future claims of a view, by origin and quarter."""
        if view == "undiscounted":
            return self.flows.components["reserve"]
        return self.flows.ceded if view == "ceded" else self.flows.losses

    def ulae_share(self, view: View) -> float:
        """The part of the unallocated claims expenses that a view holds."""
        return {"best_estimate": 1.0, "ifrs17": self.attributable_share}.get(view, 0.0)

    def total(self, view: View) -> Floats:
        """Claims and expenses. The cost of managing investments is no cash flow of the contracts (B66)."""
        if view == "best_estimate":
            return self.flows.gross
        return self.claims(view) + self.ulae_share(view) * self.flows.ulae

    def position(self, view: View) -> Position | None:
        """``None`` if the view has no curve."""
        if (curve := self.curves[view]) is None:
            return None
        times, stored = self.flows.loads.times, self.stored.get(view)
        return Position(
            self.valuation, self.origins, self.total(view), self.paid[view], curve, times, self.exchange_rate, stored
        )

    def with_flows(self, flows: LoadedFlows) -> "Snapshot":
        return replace(self, flows=flows, stored={})


def _by_view(booked: Floats, loaded: Floats, ceded: Floats) -> dict[View, Floats]:
    return {"undiscounted": booked, "best_estimate": loaded, "ifrs17": loaded, "ceded": ceded}


def _curves(solvency: Curve | None, ifrs17: Curve | None) -> dict[View, Curve | None]:
    return {"undiscounted": UNDISCOUNTED, "best_estimate": solvency, "ifrs17": ifrs17, "ceded": ifrs17}


def _by_origin(rows: pd.DataFrame, column: str, origins: tuple[str, ...]) -> Floats:
    return rows.groupby("origin")[column].sum().reindex(origins, fill_value=0.0).to_numpy(np.float64)
