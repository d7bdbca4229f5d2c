"""The margin that a segment carries above its reserve."""

from ..errors import InputError
from ..notes import Note, warning
from ..range.distributions import Distribution
from .options import Margin


def measure_margin(
    margin: Margin | None, segment: str, reserve: float, distribution: Distribution | None
) -> tuple[float, list[Note]]:
    """``distribution`` is that of the reserve. A margin is never negative."""
    if margin is None or margin.amount is not None:
        return (margin.amount or 0.0) if margin else 0.0, []
    if margin.level is None:
        amount, cause = (margin.share or 0.0) * reserve, "the reserve is negative"
    elif distribution is None:
        raise InputError(
            f'Segment "{segment}" has no range, so its {margin.describe()} cannot be booked. Enter cv under [range], '
            "or give the margin as an amount or a share."
        )
    else:
        amount, cause = float(distribution.quantile([margin.level])[0]) - reserve, "that quantile is below the reserve"
    if amount < -0.005:
        message = (
            f"The {margin.describe()} is nil, since {cause}. Nothing is carried above the reserve: if a margin is "
            "meant, raise it or enter it as an amount."
        )
        return 0.0, [warning("no_margin", message)]
    return max(amount, 0.0), []
