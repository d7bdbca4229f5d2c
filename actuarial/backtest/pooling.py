"""Several segments as one."""

from collections.abc import Sequence
from functools import reduce
from operator import add

import numpy as np

from ..arrays import quotient
from ..errors import InputError, listed
from ..triangles.segment import Exposure, SegmentData


def pooled(members: Sequence[SegmentData]) -> SegmentData:
    """The sums of the triangles and exposures that all have, with the inflation that all share, and no claims."""
    first = members[0]
    if apart := [each.name for each in members if each.calendar != first.calendar]:
        raise InputError(
            f'backtest.segmentations: {listed(apart)} cannot be pooled with "{first.name}", whose origins or grains '
            "differ. Give them one [calendar], with the same first_origin."
        )
    triangles = {
        name: reduce(add, (each.triangles[name] for each in members))
        for name in first.triangles
        if all(name in each.triangles for each in members)
    }
    exposures = {
        name: _added([each.exposures[name] for each in members])
        for name, exposure in first.exposures.items()
        if all(name in each.exposures and each.exposures[name].kind == exposure.kind for each in members)
    }
    inflation = {
        name: rates
        for name, rates in first.inflation.items()
        if all(
            name in each.inflation
            and np.array_equal(each.inflation[name].past, rates.past)
            and np.array_equal(each.inflation[name].future, rates.future)
            for each in members
        )
    }
    return SegmentData(
        triangles,
        " + ".join(each.name for each in members),
        exposures=exposures,
        inflation=inflation,
        earned_share=float(np.mean([each.elapsed_share[-1] for each in members])),
        conventions=first.conventions,
    )


def mean_delay(data: SegmentData) -> float:
    """Months from the middle of an origin period to the middle of the period of payment, weighted by amount."""
    calendar = data.calendar
    amounts = np.nansum(data.triangles["paid"].incremental, axis=0)
    middles = (calendar.ages + np.r_[0, calendar.ages[:-1]] - calendar.origin_months) / 2
    return float(quotient(amounts @ middles, amounts.sum()))


def _added(exposures: Sequence[Exposure]) -> Exposure:
    by_period = [each.by_period for each in exposures if each.by_period is not None]
    values = np.sum([each.values for each in exposures], axis=0)
    return Exposure(values, exposures[0].kind, np.sum(by_period, axis=0) if len(by_period) == len(exposures) else None)
