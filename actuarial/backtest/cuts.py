"""The past valuations of a backtest, and what could be known at each."""

from dataclasses import replace

import numpy as np

from ..development.gross_up import missing_share
from ..notes import Note, info, warning
from ..selection.plan import Plan
from ..triangles.calendar import Calendar
from ..triangles.segment import SegmentData
from .options import BacktestOptions

FEWEST_ORIGINS = 4


def periods_back(calendar: Calendar, plan: Plan, options: BacktestOptions) -> tuple[list[int], list[Note]]:
    """How many development periods before the latest each cut lies, oldest first."""
    notes, first = [], options.horizons(calendar)
    if calendar.missing_share or missing_share(calendar, plan.ladder_options("paid").gross_up):
        first += 1
        notes.append(
            info("incomplete_diagonal", "The latest diagonal is incomplete, so no forecast is held against it.")
        )
    furthest = calendar.latest_period - (FEWEST_ORIGINS - 1) * calendar.periods_per_origin
    cuts = list(range(first, min(first + options.cuts, furthest + 1))) if calendar.origins >= FEWEST_ORIGINS else []
    if len(cuts) < options.cuts:
        message = f"{options.cuts - len(cuts)} of {options.cuts} cuts would leave fewer than {FEWEST_ORIGINS} origins"
        notes.append(warning("cut_skipped", f"{message}, and are skipped."))
    return cuts[::-1], notes


def known_then(data: SegmentData, periods: int) -> tuple[SegmentData, list[Note]]:
    """The segment at a cut, with no exposure that was earned after it."""
    past = data.cut(periods)
    blind, unsplit = _without_later_exposure(past)
    notes = [
        info(
            "exposure_carried",
            f'The exposure "{name}" is given for whole origins. An origin that was open at a cut takes that of the '
            "origin before, since its own was not yet known. Premium by development period avoids this.",
        )
        for name in unsplit
    ]
    return replace(blind, peers=tuple(_without_later_exposure(peer)[0] for peer in past.peers)), notes


def _without_later_exposure(data: SegmentData) -> tuple[SegmentData, list[str]]:
    if data.calendar.elapsed_share[-1] == 1 or data.calendar.origins < 2:
        return data, []
    carried = {
        name: replace(exposure, values=np.r_[exposure.values[:-1], exposure.values[-2]])
        for name, exposure in data.exposures.items()
        if exposure.by_period is None
    }
    return replace(data, exposures={**data.exposures, **carried}), list(carried)
