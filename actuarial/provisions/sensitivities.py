"""The shocks under which a closing values its provisions again."""

from collections.abc import Iterator
from dataclasses import replace

from ..curves.curve import Curve
from .flows import LoadedFlows, ProvisionFlows, apply_loadings

_POINT = 0.01


def shocked(provision: ProvisionFlows, curve: Curve) -> Iterator[tuple[str, LoadedFlows, Curve]]:
    """Each shock by name, with its flows and curve. The whole curve moves, its extrapolated part included."""
    yield "rates_up_100bp", provision, curve.shifted(_POINT)
    yield "rates_down_100bp", provision, curve.shifted(-_POINT)
    loads = replace(provision.loads, excess_inflation=provision.loads.excess_inflation + _POINT)
    yield "inflation_up_1_point", apply_loadings(provision.base, loads), curve
