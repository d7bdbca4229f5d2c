"""The chain ladder's factors on one triangle, and the projection that follows from them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from ..arrays import Floats, Mask, quotient
from ..errors import InputError
from ..estimate import future_flows
from ..notes import Note, info, warning
from ..triangles.calendar import Calendar
from ..triangles.segment import SegmentData
from ..triangles.triangle import Triangle
from .averages import Pairs, with_fallback
from .choices import StepChoices
from .columns import at_ages, by_age, excusing_unfit
from .factors import Selection, final_factors, select_factors
from .gross_up import delayed, grossed_up, incomplete_diagonal, missing_share, without_latest_diagonal
from .indexing import constant_annual_rate, future_index, future_rates, is_count, source_triangle
from .judgements import ChosenTail
from .options import DevelopmentOptions

Pinned = TypeVar("Pinned", bound=DevelopmentOptions)


@dataclass(frozen=True, eq=False)
class Development:
    """Selected factors with what they were estimated from."""

    triangle: Triangle
    """The triangle behind the factors: indexed for inflation and grossed up where the options say so."""
    link_ratios: Floats
    """Origins by steps, before smoothing; NaN where a cell is missing or the base is not positive."""
    used: Mask
    """Origins by steps: the pairs that the window, the exclusions and ``zero_base`` leave."""
    factors: Floats
    """The selected factor of each step of the triangle."""
    tail_factors: Floats
    """The steps beyond it: none without a tail, a year of them for a bare number, else many."""
    notes: tuple[Note, ...]
    selection: Selection
    latest: Floats
    """By origin: the latest value as it is in the books, neither indexed nor grossed up."""
    added: Floats
    """By origin: what the gross-up adds for the rest of the latest period."""
    missing_share: float = 0.0
    """The part of the latest period that the gross-up makes up for."""
    future_index: Floats | None = None
    """With inflation, origins by developments: what a unit of today's money comes to in a future cell."""
    future_inflation: float | None = None
    """The annual rate behind that index, if it does not vary."""

    @property
    def calendar(self) -> Calendar:
        return self.triangle.calendar

    @property
    def options(self) -> DevelopmentOptions:
        return self.selection.choices.options

    @property
    def tail(self) -> float:
        return float(self.tail_factors.prod())

    @cached_property
    def to_ultimate(self) -> Floats:
        """By development, tail columns included: the product of the factors still ahead."""
        return factors_to_ultimate(self.factors, self.tail_factors)

    @cached_property
    def developed(self) -> Floats:
        """By development, tail columns included: the share of the ultimate reached. It ends at 1."""
        return 1 / self.to_ultimate

    @property
    def origin_factors(self) -> Floats:
        """By origin: the factor from its latest development to ultimate."""
        return self.to_ultimate[self.calendar.latest_development]

    @cached_property
    def ultimate(self) -> Floats:
        """The latest value of ``triangle`` times its factor to ultimate; with inflation, in today's money."""
        return self.triangle.latest * self.origin_factors

    @cached_property
    def nominal_ultimate(self) -> Floats:
        """The chain ladder's result: the latest value in the books and every future increment, inflated."""
        if self.future_index is None:
            return self.ultimate
        return np.asarray(self.raised + self.increments.sum(axis=1))

    @property
    def raised(self) -> Floats:
        """By origin: the latest value with what the gross-up adds."""
        return self.latest + self.added

    @cached_property
    def increments(self) -> Floats:
        """Origins by developments, tail included: the projected increments, and 0 in the observed cells."""
        return self.ultimate[:, None] * self._steps_ahead

    @cached_property
    def future_shares(self) -> Floats:
        """The same as shares of each origin's ultimate, defined even where that is zero."""
        steps = self._steps_ahead
        if self.future_index is None:
            return steps
        reached = self.developed[self.calendar.latest_development]
        nominal = reached * quotient(self.raised, self.triangle.latest, 1.0)
        return quotient(steps, (nominal + steps.sum(axis=1))[:, None], 0.0)

    @property
    def reached(self) -> Floats:
        """By origin: the share of its ultimate that it has reached."""
        if self.future_index is None:
            return self.developed[self.calendar.latest_development]
        return np.asarray(1 - self.future_shares.sum(axis=1))

    @cached_property
    def _steps_ahead(self) -> Floats:
        developed = self.developed
        steps = developed - np.concatenate([[0.0], developed[:-1]])
        ahead = np.where(np.arange(len(steps)) > self.calendar.latest_development[:, None], steps, 0.0)
        return ahead if self.future_index is None else ahead * self.future_index

    def flows(self, increments: Floats) -> Floats:
        """Future increments as flows by period after the valuation, with what the gross-up adds."""
        flows = future_flows(self.calendar, increments)
        return delayed(flows, self.added, self.missing_share) if self.missing_share else flows

    def refit(self, cumulative: Floats) -> Floats:
        """The factors of a stack of triangles like this one, by the same averages, windows and exclusions.

        Factors that were entered, read off a curve or given by a pattern stay as they are.
        """
        choices, pairs = self.selection.choices, Pairs.of(cumulative, self.calendar)
        used = self.used & (pairs.base > 0) if choices.options.zero_base == "skip" else self.used
        factors = choices.with_entered_months(with_fallback(choices.before_fallback(pairs, used), pairs, used))
        estimated = choices.estimated & (choices.options.pattern is None)
        return np.where(estimated, factors, np.broadcast_to(self.factors, pairs.base[..., 0, :].shape))

    def pinned(self, options: Pinned, **others: object) -> Pinned | None:
        """Options that project later data with this pattern. A gross-up holds for one date, so it has none."""
        if self.missing_share:
            return None
        return options.pinned_to(
            by_age(self.calendar, self.developed), future_inflation=self.future_inflation, **others
        )


def factors_to_ultimate(factors: Floats, tail_factors: Floats) -> Floats:
    """Along the last axis: the product of the factors from each development on, ending at 1."""
    steps = np.concatenate([factors, tail_factors, np.ones((*factors.shape[:-1], 1))], axis=-1)
    return np.cumprod(steps[..., ::-1], axis=-1)[..., ::-1]


def develop(data: SegmentData, options: DevelopmentOptions, *, reverse: tuple[int, int] | None = None) -> Development:
    """Index, gross up, smooth, average, select, fit and extend, in that order.

    ``reverse`` names a link ratio, by origin and step, to leave out if it is used and to use if it is not.

    >>> data = SegmentData({"paid": Triangle.from_rows([[100, 150, 150], [200, 300], [80]])})
    >>> develop(data, DevelopmentOptions(tail=1.1)).ultimate.round(2).tolist()
    [165.0, 330.0, 132.0]
    """
    with excusing_unfit(data):
        return _develop(data, options, reverse)


def _develop(data: SegmentData, options: DevelopmentOptions, reverse: tuple[int, int] | None) -> Development:
    calendar, name, inflation = data.calendar, options.triangle, options.inflation
    if inflation and is_count(name):
        raise InputError(f'inflation = "{inflation}": counts are not indexed. Remove it from the run on {name}.')
    actual = source_triangle(data, name)
    before = source_triangle(data, name, inflation, options.inflation_split) if inflation else actual
    choices = StepChoices.of(data, options)
    triangle, missing = before, missing_share(calendar, options.gross_up)
    notes = incomplete_diagonal(calendar) if options.gross_up is None else []
    if options.gross_up and missing:
        triangle = grossed_up(before, _earlier_factors(before, choices, reverse), options.gross_up, missing)
        notes.append(info("gross_up", f"The latest diagonal is raised for the missing {missing:.0%} of its period."))
    pairs = Pairs.of(triangle.cumulative, calendar)
    selection = select_factors(pairs, choices, reverse)
    factors, tail_factors, remarks = _factors(selection)
    index = rate = None
    if inflation:
        rates = future_rates(data, inflation, options.future_inflation)
        index = future_index(data, rates, calendar.developments + len(tail_factors))
        rate = constant_annual_rate(data, rates)
    return Development(
        triangle,
        pairs.ratios,
        selection.used,
        factors,
        tail_factors,
        (*notes, *remarks),
        selection,
        actual.latest,
        triangle.latest - before.latest,
        missing,
        index,
        rate,
    )


def _factors(selection: Selection) -> tuple[Floats, Floats, list[Note]]:
    calendar, options = selection.choices.calendar, selection.choices.options
    if options.pattern is None:
        return final_factors(selection)
    shares = at_ages(calendar, options.pattern)
    steps = shares[1:] / shares[:-1]
    notes = []
    if options.tail != 1 or options.select or options.development:
        message = (
            "The pattern that is given replaces the selected factors and the tail, which then move no figure. Remove "
            "one or the other."
        )
        notes.append(warning("pattern_given", message))
    return steps[: calendar.developments - 1], steps[calendar.developments - 1 :], notes


def _earlier_factors(triangle: Triangle, choices: StepChoices, reverse: tuple[int, int] | None) -> Floats:
    """The selected factors, estimated without the latest diagonal and without a tail beyond the triangle."""
    kept = [each for each in choices.entries if not isinstance(each, ChosenTail) or each.from_age]
    choices = replace(choices, entries=kept)
    pairs = Pairs.of(without_latest_diagonal(triangle), triangle.calendar)
    return _factors(select_factors(pairs, choices, reverse))[0]
