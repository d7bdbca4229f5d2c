"""Reads the geometry of supplied triangles from their labels and their shape, never from their amounts."""

from dataclasses import dataclass
from math import gcd

import numpy as np
import pandas as pd

from ...actuarial.arrays import Integers, Mask
from ...actuarial.errors import InputError, listed
from ...actuarial.triangles.periods import MONTHS_IN, Month, period_label
from ...schemas.geometry import declared_first_origin, origin_start
from ...schemas.settings.inputs import CalendarSettings, TriangleOptions
from ..values.labels import FIRST_DAY, GRAIN_OF, LAST_DAY, NUMBER, spacing, stretches
from .axes import BY_ORIGIN, ENDING_YEAR, PRIOR_ROW, SPLIT_YEAR

UNDATED_YEARS = "its origins are fiscal years. Say in which month they end, such as year_end = 6"
_FITTING_SHARE = 0.8


@dataclass(frozen=True, eq=False)
class Placement:
    """Where each cell lies. Lengths are in months."""

    origin_months: int
    development_months: int
    first_age: int
    labels: str
    start: Integers
    """The first month of the cell's origin."""
    column: Integers
    """Its development, from 0; negative if it lies before its origin."""
    end: Integers
    """Its last month."""
    dated: bool
    """The labels give the very month of each cell, not only its column."""
    shown: Mask
    """The cells that show how far the file reaches: neither blanks nor zeros that pad a grid."""
    prior: Mask
    """The cells of a Prior row. Only their ``end`` means anything."""


def place(
    cells: pd.DataFrame, options: TriangleOptions, settings: CalendarSettings, valuation: Month | None
) -> Placement:
    prior = (cells["origin_form"] == PRIOR_ROW).to_numpy()
    cells = _with_plain_labels(cells, prior, settings, valuation)
    start, origin_months, shift = _origins(cells, settings, valuation)
    label, form = cells["development"].to_numpy().astype(np.int64), cells["development_form"].to_numpy()
    in_triangle = form != BY_ORIGIN
    shown = _shown(cells, start, label, bool(options.cumulative), prior)
    kind = _kind(label[in_triangle], form[in_triangle], options, origin_months > 1 and not is_sparse(cells, options))
    declared = MONTHS_IN[settings.development_grain] if settings.development_grain else None
    base = start if options.axis == "development" else np.full_like(start, start.min())
    if kind in ("index", "lag"):
        index = label - (kind == "lag")
        length = min(declared or origin_months, origin_months)
        if options.axis == "development":
            length = _length_by_shape(start[shown], index[shown], origin_months, length, bool(declared))
        # Up to a year, the setting may be meant for a coarser grain than the file's.
        first_age = settings.first_age or length
        first_age = first_age if first_age > 12 else min(first_age, length)
        end, dated = base + first_age - 1 + index * length, False
        if kind == "lag" and not options.development_labels and valuation and is_sparse(cells, options):
            _refuse_index_or_lag(start[shown], index[shown], end[shown], length, valuation)
    else:
        if kind == "months":
            step = gcd(*label[in_triangle].tolist()) if label[in_triangle].min() == 0 else 0
            end = base + label + step - 1
        else:
            end = _period_ends(label, form, start, in_triangle & shown, shift)
        longest = min(origin_months, declared or 12, form.max() if (form[in_triangle] > 1).all() else 12)
        length, first_age = _length_by_ends(end[shown], int(start.min()), int(longest))
        dated = bool((form[in_triangle] <= 1).all()) if kind == "period" else first_age < length
        dated |= bool((end[shown].max() - start.min() + 1 - first_age) % length)
    end = np.where(in_triangle, end, start)
    column = np.where(end < start, -1, np.maximum(-((start + first_age - 1 - end) // length), 0))
    by_calendar = kind == "period" or options.axis == "calendar"
    if options.missing in ("refuse", "carry_forward" if options.cumulative else "") and not is_sparse(cells, options):
        stated = column[(shown if by_calendar else in_triangle & ~prior) & (column >= 0)]
        absent = int(stated.min()) if stated.size else 0
        first_age, column = first_age + absent * length, np.where(in_triangle, column - absent, column)
    if not by_calendar and prior.any():
        end = np.where(prior, _prior_ends(cells, end - origin_months, prior, int(end[shown].max())), end)
    return Placement(origin_months, length, first_age, kind, start, column, end, dated, shown, prior)


def _with_plain_labels(
    cells: pd.DataFrame, prior: Mask, settings: CalendarSettings, valuation: Month | None
) -> pd.DataFrame:
    """A fiscal year goes by the year in which it starts, and the Prior row by the first origin."""
    if prior.all():
        raise InputError("it has a Prior row and no origin. Check the export.")
    is_fiscal = origin_start(settings, 11, 12) != 0
    undated = valuation is None and cells["development_form"].isin((NUMBER, SPLIT_YEAR, BY_ORIGIN)).all()
    if not is_fiscal and not undated and (cells["origin_form"] == SPLIT_YEAR).any():
        raise InputError(f"{UNDATED_YEARS}.")
    for axis in ("origin", "development"):
        label, form = cells[axis].to_numpy(), cells[f"{axis}_form"].to_numpy()
        label = label - 12 * ((form == ENDING_YEAR) & is_fiscal)
        form = np.where((form == ENDING_YEAR) | (form == SPLIT_YEAR), 12, form)
        if axis == "origin":
            first = np.flatnonzero(~prior)[label[~prior].argmin()]
            label, form = np.where(prior, label[first], label), np.where(prior, form[first], form)
        elif (form == PRIOR_ROW).any():
            raise InputError('one of its developments is called "Prior". Give it its age or its period.')
        cells = cells.assign(**{axis: label, f"{axis}_form": form})
    return cells


def _prior_ends(cells: pd.DataFrame, end: Integers, prior: Mask, reach: Month) -> Integers:
    """By development, a Prior row reads as the origin before the first. A lone amount is that of the latest date."""
    filled = pd.Series(prior & cells["value"].notna().to_numpy())
    alone = filled.groupby([cells[name].cat.codes.to_numpy() for name in ("segment", "measure")]).transform("sum") == 1
    return np.where(alone, reach, np.minimum(end, reach))


def is_sparse(cells: pd.DataFrame, options: TriangleOptions) -> bool:
    """A long table of increments needs no row for a period in which nothing moved."""
    return not options.cumulative and not cells["in_grid"].any()


def _origins(cells: pd.DataFrame, settings: CalendarSettings, valuation: Month | None) -> tuple[Integers, int, int]:
    """The first month of each origin, their length, and the months by which a year's label is fiscal."""
    label, form = cells["origin"].to_numpy().astype(np.int64), cells["origin_form"].to_numpy()
    if (form == NUMBER).all():
        return _numbered_origins(label, settings, valuation), settings.origin_months, 0
    loose = form < 3
    length = min(spacing(label[loose]) or 12, settings.origin_months)
    start, months = stretches(label, form, GRAIN_OF[length], length)
    if (form == NUMBER).any() or (odd := months != months[0]).any() or (odd := (start - start[0]) % months != 0).any():
        row = cells["row"].to_numpy()[np.argmax(form == NUMBER if (form == NUMBER).any() else odd)]
        raise InputError(f"the origin of row {row} is not on the grain of the first. Use one grain for all.")
    shift = origin_start(settings, 11, 12) if (form == 12).all() else 0
    return start + shift, int(months[0]), shift


def _numbered_origins(number: Integers, settings: CalendarSettings, valuation: Month | None) -> Integers:
    numbers = np.unique(number)
    if (np.diff(numbers) > 1).any():
        raise InputError(
            f"the origins {listed(numbers)} are neither periods nor consecutive numbers. "
            "Write years with four digits, and give every origin a row."
        )
    first = declared_first_origin(settings)
    if first is None and valuation is not None and valuation >= 1000 * 12:
        raise InputError(
            f"the origins are the numbers {numbers[0]} to {numbers[-1]}, which have no date. "
            "Set first_origin to the period that the first stands for."
        )
    return np.asarray((12 * numbers[0] if first is None else first) + (number - numbers[0]) * settings.origin_months)


def _shown(cells: pd.DataFrame, start: Integers, label: Integers, cumulative: bool, prior: Mask) -> Mask:
    value = cells["value"].to_numpy()
    filled = ~np.isnan(value) & (cells["development_form"] != BY_ORIGIN).to_numpy() & ~prior
    if (claims := filled & (cells["measure"] != "premium").to_numpy()).any():
        filled = claims
    if not filled.any():
        raise InputError("no cell holds a value. Check the export.")
    corner = filled & (start == start[filled].max()) & (label == label[filled].max())
    padded = corner.any() and not value[corner].any() and value[filled].any() and np.ptp(start[filled]) > 0
    if not padded or (cells["development_form"].to_numpy()[filled] != NUMBER).any():
        return np.asarray(filled)
    # An increment of zero may be real, so each origin keeps at least its first.
    return np.asarray(filled & ((value != 0) | (not cumulative and label == label[filled].min())))


def _kind(label: Integers, form: Integers, options: TriangleOptions, coarse: bool) -> str:
    declared, numbered = options.development_labels, form == NUMBER
    if not numbered.all():
        if numbered.any() or declared not in (None, "period"):
            raise InputError(f"the developments are not all {declared or 'of one kind'}. Check development_labels.")
        return "period"
    labels = np.unique(label)
    if declared == "period" or (declared == "lag" and labels[0] == 0):
        raise InputError(f'development_labels is "{declared}", but the labels are {listed(labels)}. Correct it.')
    step = gcd(*np.diff(labels).tolist())
    in_months = labels[0] > 1 or (step in (3, 6, 12) and (labels[0] == 1 or len(labels) > 2 or step == 12))
    if not declared and ((labels[0] > 12 and step < 3) or (coarse and labels[0] > 1 and step == 1 and labels[-1] < 12)):
        raise InputError(f"the developments {listed(labels)} start too late to tell. Set development_labels.")
    return declared or ("months" if in_months else "lag" if labels[0] else "index")


def _length_by_shape(start: Integers, index: Integers, origin_months: int, preferred: int, declared: bool) -> int:
    """A finer grain shows in the steps of the latest diagonal: four columns an origin for years by quarter."""
    starts, origin = np.unique(start, return_inverse=True)
    reach = np.zeros(len(starts), np.int64)
    np.maximum.at(reach, origin, index)

    def fitting(length: int) -> float:
        periods = (starts - starts[0]) // length
        return float(np.mean(reach == np.minimum(reach.max(), (periods + reach).max() - periods)))

    best = max([preferred, *(length for length in GRAIN_OF if length <= origin_months)], key=fitting)
    if best != preferred and fitting(best) < _FITTING_SHARE and not declared:
        raise InputError(
            f"its latest cells lie on no one diagonal, so a development may be a {GRAIN_OF[preferred]} or a "
            f"{GRAIN_OF[best]}. Fill in those that are missing, or set development_grain."
        )
    return best if fitting(best) >= _FITTING_SHARE else preferred


def _refuse_index_or_lag(start: Integers, index: Integers, end: Integers, length: int, valuation: Month) -> None:
    has_gaps = len(np.unique(start[index == 0])) < len(np.unique(start))
    if has_gaps and end.max() + length <= valuation:
        raise InputError(
            "no row has development 0, and the table fits the valuation whether it counts from 0 or from 1. "
            'Set development_labels = "index" (from 0) or "lag" (from 1).'
        )


def _period_ends(label: Integers, form: Integers, start: Integers, shown: Mask, shift: int) -> Integers:
    """A month names the end of its period, unless the first is that of the origin itself."""
    monthly = (form == 1) | (form == FIRST_DAY)
    months = np.where(form == LAST_DAY, 1, form)
    if monthly.any():
        starts_it = (label - start)[monthly & shown].min(initial=1) <= 0
        months = np.where(monthly, (spacing(label[monthly]) or 1) if starts_it else 1, months)
    return np.asarray(label + months - 1 + np.where(form == 12, shift, 0))


def _length_by_ends(end: Integers, first_origin: Month, longest: int) -> tuple[int, int]:
    """The length of a development and of the first. An interim diagonal may follow the regular ones."""
    ends = np.unique(end[end >= first_origin])
    if not ends.size:
        raise InputError(f"every development ends before the first origin, {period_label(first_origin, 'month')}.")
    length = min(spacing(ends[:-1] if len(ends) > 2 else ends) or longest, longest)
    return length, int(ends[0] - first_origin) % length + 1
