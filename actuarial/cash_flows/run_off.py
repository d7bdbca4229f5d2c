"""Spreading reserves along a survival curve, up to the age at which an origin closes."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, Integers, quotient
from ..errors import InputError
from ..triangles.calendar import Calendar

_DEFAULT_HORIZON = 50
_NOTHING_LEFT = 1e-250


@dataclass(frozen=True, eq=False)
class RunOff:
    """Reserves by origin, and the developments over which they may be paid."""

    calendar: Calendar
    reserve: Floats
    last: int
    """The development that reaches the horizon, and takes all that remains."""

    @classmethod
    def until(cls, horizon: float | None, calendar: Calendar, reserve: Floats, pattern_length: int) -> "RunOff":
        """``horizon`` is in years, and may not cut the paid pattern short."""
        pattern_end = (calendar.first_age + (pattern_length - 1) * calendar.development_months) / 12
        if horizon is not None and horizon < pattern_end - 1e-9:
            raise InputError(
                f"cash_flows.horizon = {horizon:g}: the paid pattern runs to {pattern_end:g} years. "
                "Raise it, or leave it out."
            )
        months = 12 * (horizon or max(_DEFAULT_HORIZON, pattern_end))
        return cls(calendar, reserve, math.ceil(round((months - calendar.first_age) / calendar.development_months, 6)))

    @cached_property
    def ages(self) -> Floats:
        """Years to the end of each development up to the last."""
        return (self.calendar.first_age + self.calendar.development_months * np.arange(self.last + 1)) / 12

    @cached_property
    def _standing(self) -> Integers:
        """Each origin's development at the valuation: past the last column, in a cut-off triangle."""
        return self.calendar.latest_period - self.calendar.periods[:, 0]

    def developments_reached(self, periods: int) -> int:
        """How many developments matter to the payments of the first so many periods."""
        return min(self.last, int(self._standing[0]) + periods) + 1

    def flows(self, survival: Floats) -> Floats:
        """Origins by future periods, from the share unpaid at each of ``ages``."""
        periods = np.arange(1, max(self.last - int(self._standing[-1]), 1) + 1)
        return -np.diff(self._unpaid(survival, periods), axis=-1, prepend=1.0) * self.reserve[:, None]

    def paid_within(self, survival: Floats, periods: int) -> Floats:
        """The payments of the first periods, all origins together; one sum for each curve of ``survival``."""
        return (1 - self._unpaid(survival, np.array([periods]))[..., 0]) @ self.reserve

    def closing_share(self, flows: Floats) -> float:
        """The share of the reserve that is paid only because the horizon has come."""
        closing = np.maximum(self.last - self._standing, 1) - 1
        reached = np.flatnonzero(closing < flows.shape[1])
        return float(quotient(flows[reached, closing[reached]].sum(), self.reserve.sum()))

    def _unpaid(self, survival: Floats, periods: Integers) -> Floats:
        """Origins by periods: the share of the reserve that is left after each."""
        development = self._standing[:, None] + periods
        today = survival[..., self.calendar.latest_development, None]
        later = survival[..., np.minimum(development, survival.shape[-1] - 1)]
        running = (development < self.last) & (today > _NOTHING_LEFT)
        return np.where(running, later / np.maximum(today, _NOTHING_LEFT), 0.0)
