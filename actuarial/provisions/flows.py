"""The flows of a claims provision: the booked reserve with its loads, its expenses and its reinsurance.

Articles 28 to 31, 36, 41 and 42 of Delegated Regulation (EU) 2015/35. Every array of flows is origins by future
quarters, undiscounted and in the reporting currency.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from statistics import NormalDist
from typing import Literal, get_args

import numpy as np

from ..arrays import Floats, quotient
from ..cash_flows.booked import BookedFlows
from ..curves.curve import Curve, flow_times, rate_sensitivity
from ..errors import InputError
from ..estimate import add_flows, regrid_flows
from ..options import Timing
from ..reinsurance.cession import Cession
from ..solvency.options import Grid, UlaeMethod
from ..triangles.periods import MONTHS_IN

Component = Literal[
    "reserve", "alae", "salvage", "unexpired", "inflation", "enid", "ulae", "investment_expenses", "ceded"
]
COMPONENTS: tuple[Component, ...] = get_args(Component)
"""All but the last add up to the gross flows; salvage and unexpired cover are negative."""


@dataclass(frozen=True, eq=False)
class BaseFlows:
    """What the data say, before any load."""

    origins: tuple[str, ...]
    reserve: Floats
    """The flows of the booked reserve."""
    paid: Floats
    """By origin, on the same basis as ``reserve``."""
    case_reserve: Floats | None = None
    alae: Floats | None = None
    """The flows of allocated expenses that have a triangle of their own."""
    salvage: Floats | None = None
    """Likewise of salvage and subrogation, as positive amounts."""
    earned_share: Floats | None = None
    """By underwriting origin: the part of its ultimate that has occurred."""
    ceded: Floats | None = None
    """Recoveries from reinsurers that are supplied, and so do not follow from a cession."""
    by_treaties: Floats | None = None
    """What treaties take of ``reserve``, less reinstatement premiums. The loads apply to it as to the claims."""


@dataclass(frozen=True)
class Loads:
    """The assumptions that turn base flows into a provision, each resolved to a number."""

    excess_inflation: float = 0.0
    enid_load: float = 0.0
    ulae_ratio: float = 0.0
    ulae_method: UlaeMethod = "proportional"
    investment_expense_rate: float = 0.0
    reinsurance: str = "none"
    cession: Mapping[str, float] = field(default_factory=dict)
    """By origin, oldest first. An origin that is not there takes the last."""
    recovery_lag: int = 0
    """In periods of the grid."""
    default_loss: float = 0.0
    """The yearly loss expected from the default of reinsurers, for one unit recoverable."""
    grid: Grid = "quarter"
    timing: Timing = "mid"

    @property
    def quarters_per_period(self) -> int:
        return MONTHS_IN[self.grid] // 3

    def times(self, quarters: int) -> Floats:
        """Years to the flow of each future quarter. On the yearly grid the quarters of a year share one time."""
        size = self.quarters_per_period
        return np.repeat(flow_times(-(-quarters // size), size / 4, self.timing), size)[:quarters]

    def by_quarter(self, flows: Floats) -> Floats:
        """Flows that are listed by period of the grid."""
        return regrid_flows(np.atleast_2d(flows), MONTHS_IN[self.grid], 3)

    def investment_expenses(self, losses: Floats) -> Floats:
        """Each period is charged on the claims that are outstanding at its start."""
        outstanding = np.cumsum(regrid_flows(losses, 3, MONTHS_IN[self.grid])[:, ::-1], axis=1)[:, ::-1]
        return self.by_quarter(self.investment_expense_rate * self.quarters_per_period / 4 * outstanding)

    def delayed(self, ceded: Floats) -> Floats:
        return np.pad(ceded, ((0, 0), (self.recovery_lag * self.quarters_per_period, 0)))


@dataclass(frozen=True, eq=False)
class LoadedFlows:
    """The flows of a provision by component. All components are there, and have one shape."""

    origins: tuple[str, ...]
    components: Mapping[Component, Floats]
    loads: Loads

    @cached_property
    def losses(self) -> Floats:
        """Claims with their allocated expenses, excess inflation and events not in data."""
        return add_flows(*(self.components[name] for name in COMPONENTS[: COMPONENTS.index("ulae")]))

    @property
    def ulae(self) -> Floats:
        return self.components["ulae"]

    @property
    def ceded(self) -> Floats:
        """Recoveries from reinsurers, positive, before any allowance for their default."""
        return self.components["ceded"]

    @cached_property
    def gross(self) -> Floats:
        """All that the Solvency II claims provision discounts."""
        return add_flows(self.losses, self.ulae, self.components["investment_expenses"])

    @cached_property
    def times(self) -> Floats:
        return self.loads.times(self.ceded.shape[1])

    def default_adjustment(self, curve: Curve) -> Floats:
        """By origin, negative in total: the simplified allowance of Article 61 for the default of reinsurers."""
        exposure = rate_sensitivity(self.ceded, self.times, curve)
        return 0.0 - self.loads.default_loss * exposure if exposure.sum() > 0 else np.zeros_like(exposure)


@dataclass(frozen=True, eq=False)
class ProvisionFlows(LoadedFlows):
    """A segment's claims provision at this closing, with what it was built from."""

    base: BaseFlows
    booked: BookedFlows
    paid: Floats
    """By origin, on the basis of ``losses``: with separate allocated expenses, and less separate salvage."""
    ceded_paid: Floats | None
    """By origin: the reinsurers' part of that, where the data or a quota share give it."""
    cession: Cession | None = None
    """What the segment's treaties take, if it has any."""

    @property
    def segment(self) -> str:
        return self.booked.data.name


def apply_loadings(base: BaseFlows, loads: Loads) -> LoadedFlows:
    """Any base flows under any loads, such as today's data under the assumptions of the closing before.

    >>> base = BaseFlows(("2025",), reserve=np.array([[60.0, 40.0]]), paid=np.zeros(1))
    >>> apply_loadings(base, Loads(enid_load=0.1, ulae_ratio=0.05)).gross.round(2).tolist()
    [[69.3, 46.2]]
    """
    nothing = np.zeros((len(base.origins), 1))
    parts: dict[Component, Floats] = {
        "reserve": base.reserve,
        "alae": nothing if base.alae is None else base.alae,
        "salvage": nothing if base.salvage is None else -base.salvage,
    }
    claims = add_flows(*parts.values())
    parts["unexpired"] = _unexpired(base, claims)
    claims = claims + parts["unexpired"]
    parts["inflation"] = claims * ((1 + loads.excess_inflation) ** loads.times(claims.shape[1]) - 1)
    parts["enid"] = loads.enid_load * (claims + parts["inflation"])
    losses = add_flows(*parts.values())
    parts["ulae"] = _ulae_ratio(base, loads, float(losses.sum())) * losses
    parts["investment_expenses"] = loads.investment_expenses(losses)
    last = next(reversed(list(loads.cession.values())), 0.0)
    cession = np.array([loads.cession.get(origin, last) for origin in base.origins])
    ceded = cession[:, None] * losses if base.ceded is None else base.ceded
    if base.by_treaties is not None:
        ceded = _load_treaties(base.by_treaties, cession, parts, loads)
    parts["ceded"] = loads.delayed(ceded)
    blank = np.zeros_like(add_flows(*parts.values()))
    return LoadedFlows(base.origins, {name: add_flows(blank, flows) for name, flows in parts.items()}, loads)


def truncation_load(percentile: float, variation: float) -> float:
    """The load for events not in data, if the data show a lognormal reserve only up to a percentile.

    >>> round(truncation_load(0.995, variation=0.2), 4)
    0.0037
    """
    normal = NormalDist()
    return percentile / normal.cdf(normal.inv_cdf(percentile) - float(np.sqrt(np.log1p(variation**2)))) - 1


def _load_treaties(ceded: Floats, cession: Floats, parts: Mapping[Component, Floats], loads: Loads) -> Floats:
    """Separate expenses and salvage belong to no claim, so the quota shares alone take them."""
    beside = add_flows(parts["alae"], parts["salvage"])
    ceded, claims = add_flows(ceded, cession[:, None] * beside), add_flows(parts["reserve"], beside)
    share = np.clip(quotient(ceded.sum(axis=1), claims.sum(axis=1)), 0.0, 1.0)
    ceded = add_flows(ceded, np.where(np.isnan(share), cession, share)[:, None] * parts["unexpired"])
    return np.asarray(ceded * (1 + loads.excess_inflation) ** loads.times(ceded.shape[1]) * (1 + loads.enid_load))


def _unexpired(base: BaseFlows, claims: Floats) -> Floats:
    """The cover that has not run yet leaves the flows of its origin in proportion to their size."""
    if base.earned_share is None:
        return np.zeros_like(claims)
    unearned = (1 - base.earned_share) * (base.paid + base.reserve.sum(axis=1))
    sizes = np.abs(claims)
    sizes[~sizes.any(axis=1), 0] = 1.0
    return np.asarray(-unearned[:, None] * sizes / sizes.sum(axis=1, keepdims=True))


def _ulae_ratio(base: BaseFlows, loads: Loads, losses: float) -> float:
    if loads.ulae_method == "proportional":
        return loads.ulae_ratio
    if base.case_reserve is None or np.isnan(base.case_reserve).any():
        raise InputError('solvency.ulae_method = "half_case" needs case reserves. Supply them, or use "proportional".')
    return loads.ulae_ratio * float(quotient(max(losses - 0.5 * base.case_reserve.sum(), 0.0), losses, 0.0))
