"""What is booked beside the methods, and when it is paid."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..arrays import Floats
from ..estimate import Estimate, add_flows, regrid_flows
from ..triangles.claims import Claims
from ..triangles.segment import Layer
from .options import Adjustment, NamedLoss

AddedLayer = Literal["named", "adjustments"]
BookedLayer = Layer | AddedLayer


@dataclass(frozen=True, eq=False)
class NamedReserve:
    """One named claim or event. The arrays are by origin, in the reporting currency."""

    entry: NamedLoss
    claims: Claims | None
    """Its whole history; ``None`` if the extract holds none of its claims yet."""
    origins: tuple[int, ...]
    """Those that it touches."""
    paid: Floats
    case_reserve: Floats
    """Nil where the data hold none."""
    ultimate: Floats
    monthly_shares: Floats | None = None
    """The share of the reserve paid in each future month, if the entry says."""

    @property
    def reserve(self) -> Floats:
        return self.ultimate - self.paid

    def project_flows(self, spread: Callable[[Floats], Floats], months: int) -> Floats:
        """Origins by future periods of ``months``. ``spread`` puts a reserve by origin on that grid, by the pattern."""
        if self.monthly_shares is None:
            return spread(self.reserve)
        return regrid_flows(np.outer(self.reserve, self.monthly_shares), 1, months)


@dataclass(frozen=True, eq=False)
class BookedAmounts:
    named: tuple[NamedReserve, ...]
    adjustments: tuple[tuple[Adjustment, Floats], ...]
    """Each with its amount by origin."""
    parts: Mapping[AddedLayer, Estimate]
    """The sum of each kind that there is."""


def project_amounts(
    named: tuple[NamedReserve, ...],
    adjustments: tuple[tuple[Adjustment, Floats], ...],
    spread: Callable[[Floats], Floats],
    months: int,
) -> dict[AddedLayer, Floats]:
    """The flows of each kind that there is; see ``NamedReserve.project_flows``."""
    flows: dict[AddedLayer, Floats] = {}
    if named:
        flows["named"] = add_flows(*(each.project_flows(spread, months) for each in named))
    if adjustments:
        flows["adjustments"] = spread(np.sum([amounts for _, amounts in adjustments], axis=0))
    return flows
