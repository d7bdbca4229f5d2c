"""What a segment's short developments tell a method that works on longer ones, such as years of quarterly data."""

import numpy as np

from ..arrays import Floats, quotient
from ..triangles.triangle import Triangle

_DUST = 1e-12


def share_developed(triangle: Triangle) -> Floats:
    """By development, of the value at the last. The volume-weighted chain ladder, worked back from the end."""
    before, after = triangle.cumulative[:, :-1], triangle.cumulative[:, 1:]
    paired = ~np.isnan(before + after)
    steps = quotient(np.maximum(before.sum(axis=0, where=paired), 0.0), after.sum(axis=0, where=paired), 1.0)
    return np.append(np.cumprod(np.where(steps < 0, 1.0, steps)[::-1])[::-1], 1.0)


def split_on_pattern(flows: Floats, parts: int, paid: Triangle) -> Floats:
    """Each flow shared between the ``parts`` developments of ``paid`` that its period covers.

    A payment goes where the paid pattern rises, and a recovery where it falls. Where the pattern does neither, as
    in a tail, the parts are equal.

    >>> from ..triangles.calendar import Calendar
    >>> calendar = Calendar.spanning(2023 * 12, 2024 * 12 + 11, "year", "half")
    >>> paid = Triangle(calendar, np.array([[20.0, 60, 90, 100], [20, 60, np.nan, np.nan]]))
    >>> split_on_pattern(np.array([[2.0], [40.0]]), 2, paid).round(6).tolist()
    [[1.0, 1.0], [30.0, 10.0]]
    """
    calendar = paid.calendar
    steps = np.append(np.diff(share_developed(paid), prepend=0.0), 0.0)
    ahead = calendar.latest_period - calendar.periods[:, :1] + np.arange(1, flows.shape[1] * parts + 1)
    weights = steps[np.minimum(ahead, calendar.developments)].reshape(*flows.shape, parts) * np.sign(flows)[..., None]
    weights = np.where(weights > _DUST, weights, 0.0)
    shares = quotient(weights, weights.sum(axis=2, keepdims=True), 1 / parts)
    return np.asarray(shares * flows[..., None]).reshape(len(flows), -1)


def shares_between(ages: tuple[int, ...], developed: tuple[float, ...], triangle: Triangle) -> dict[int, float]:
    """A pattern that is known at some ages, read at the triangle's other ones along the triangle's own shape."""
    own_ages, own = triangle.calendar.ages, share_developed(triangle)
    level = np.interp(own_ages, ages, quotient(np.array(developed), np.interp(ages, own_ages, own)))
    wanted = ~np.isin(own_ages, ages) & (own_ages < ages[-1]) & (own * level > 0)
    return dict(zip(own_ages[wanted].tolist(), (own * level)[wanted].tolist(), strict=True))
