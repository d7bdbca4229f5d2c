"""Which origins of which segments a treaty covers. A cell is one origin of one segment."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Integers, Mask
from ..errors import InputError, listed, nearest
from ..notes import Note, warning
from ..triangles.periods import parse_period
from ..triangles.segment import PRIOR, SegmentData
from .treaty import Treaty


@dataclass(frozen=True, eq=False)
class Cover:
    """A treaty on the cells of its programme."""

    treaty: Treaty
    cells: Mask
    year: Integers
    """By cell: the treaty year, counted from 0, whose cells share the annual terms."""
    premium: Floats | float = 1.0
    """By year, as a column, where the terms are loss ratios."""

    def sum_years(self, amounts: Floats) -> Floats:
        """From cells by columns to years by columns."""
        totals = np.zeros((self.year.max() + 1, amounts.shape[1]))
        for cell in np.flatnonzero(self.cells):
            totals[self.year[cell]] += amounts[cell]
        return totals

    @property
    def share(self) -> Floats:
        """By cell: what it takes of everything."""
        return np.where(self.cells, (self.treaty.cession or 0.0) * self.treaty.placed, 0.0)


def label_cells(data: SegmentData) -> tuple[str, ...]:
    return (*[PRIOR] * (data.prior is not None), *data.calendar.origin_labels)


def locate_cells(segments: Sequence[SegmentData]) -> list[slice]:
    ends = np.cumsum([len(label_cells(data)) for data in segments]).tolist()
    return [slice(start, end) for start, end in zip([0, *ends], ends, strict=False)]


def bind_treaties(treaties: Sequence[Treaty], segments: Sequence[SegmentData]) -> list[Cover]:
    """Refuses a treaty that these data cannot serve."""
    frames = {
        (own.basis, own.origin_grain, own.development_grain, own.year_end) for own in (d.calendar for d in segments)
    }
    if len(frames) > 1:
        shared = next(each for each in treaties if each.kind == "event" or each.has_annual_terms)
        raise InputError(
            f"The segments {listed(data.name for data in segments)} share a retention or a limit, such as that of the "
            f"{shared.title}, so they need the same origin basis, grains and year end under [calendar]."
        )
    covers: list[Cover] = []
    for treaty in treaties:
        cells = [_find_cells(treaty, data) for data in segments]
        for data, own in zip(segments, cells, strict=True):
            if own.any():
                _require_inputs(treaty, data, own[-data.calendar.origins :])
        calendar = segments[0].calendar
        start = 0 if calendar.origin_grain == "year" else treaty.months[0] if treaty.origins else calendar.year_end
        years = (np.concatenate([_read_months(data) for data in segments]) - start) // 12
        cover = Cover(treaty, np.concatenate(cells), years - years.min())
        if treaty.attachment_ratio is not None:
            kept = np.prod([1 - each.share for each in covers], axis=0)
            premium = np.concatenate([_read_premium(treaty, *each) for each in zip(segments, cells, strict=True)])
            cover = Cover(treaty, cover.cells, cover.year, cover.sum_years((kept * premium)[:, None]))
        covers.append(cover)
    return covers


def review_covers(treaties: Sequence[Treaty], data: SegmentData) -> Iterator[Note]:
    """What one segment's treaties leave out, which may not be meant."""
    labels, covered = label_cells(data), [_find_cells(each, data) for each in treaties]
    months = _read_months(data)
    for treaty, cells in zip(treaties, covered, strict=True):
        first, end = treaty.months
        if data.prior is not None and not cells[0] and first < months[1]:
            message = (
                f"The {treaty.title} cedes nothing of {PRIOR}, whose claims and years are not told apart. Move "
                "the first origin back, or start its origins later."
            )
            yield warning("prior_not_ceded", message)
        elif not cells.any():
            message = f"The {treaty.title} covers no origin from {labels[0]} to {labels[-1]}. Check its origins."
            yield warning("treaty_covers_nothing", message)
        renewed = any(own[-1] for each, own in zip(treaties, covered, strict=True) if each.kind == treaty.kind)
        if cells.any() and not renewed and months[-1] - end < 12:
            message = (
                f"The {treaty.title} ends before {labels[-1]}, which no treaty of its kind covers. If it was renewed, "
                "extend its origins."
            )
            yield warning("treaty_not_renewed", message)


def _read_months(data: SegmentData) -> Integers:
    """By cell: its first month as its label reads. Prior stands for the origin before the first."""
    calendar = data.calendar
    steps = np.arange(-(data.prior is not None), calendar.origins)
    return parse_period(calendar.origin_labels[0])[0] + calendar.origin_months * steps


def _find_cells(treaty: Treaty, data: SegmentData) -> Mask:
    starts, (first, end) = _read_months(data), treaty.months
    ends = starts + data.calendar.origin_months
    cells = (starts < end) & (ends > first) & treaty.covers(data.name)
    # A year that is not the calendar's is labelled by its first month.
    is_last = np.array(label_cells(data)) == (treaty.origins[1] if treaty.origins else "")
    if (cut := cells & ((starts < first) | ((ends > end) & ~is_last))).any():
        raise InputError(
            f'The {treaty.title} covers only a part of origin {label_cells(data)[cut.argmax()]} of "{data.name}". '
            "Give whole origins, or set a finer origin_grain under [calendar]."
        )
    if data.prior is not None and treaty.kind != "quota_share":
        cells[0] = False
    return np.asarray(cells)


def _require_inputs(treaty: Treaty, data: SegmentData, origins: Mask) -> None:
    place, claims = f'Segment "{data.name}": the {treaty.title}', data.claims
    if treaty.index is not None and treaty.index not in data.inflation:
        raise InputError(
            f'{place} is indexed on "{treaty.index}", and there is no such vector under [vectors.inflation]. '
            f"{nearest(treaty.index, data.inflation)}"
        )
    if not treaty.needs_claims:
        return
    if claims is None:
        other = "its average cession as a quota_share" if treaty.is_proportional else 'solvency.reinsurance = "flows"'
        raise InputError(
            f"{place} needs single claims, and the segment has ready-made triangles. Supply the transactions under "
            f"[claims], or in place of the treaty enter {other}."
        )
    if treaty.is_per_claim and not claims.identified:
        raise InputError(f"{place} needs the column claim_id, to add up the payments of each claim. Add or map it.")
    if treaty.kind != "surplus":
        return
    if claims.sum_insured is None:
        raise InputError(
            f"{place} needs the column sum_insured of the claims, which is absent or empty. Add or map it."
        )
    amounts = claims.paid != 0 if claims.case_reserve is None else (claims.paid != 0) | (claims.case_reserve != 0)
    costing = np.logical_or.reduceat(amounts, claims.first_rows) & origins[data.calendar.origin_of(claims.origin_month)]
    if (unknown := costing & ~(claims.sum_insured > 0)).any():
        raise InputError(
            f"{place} needs a sum_insured above 0 for every claim, and finds none for {listed(claims.ids[unknown])}. "
            "Complete the column."
        )


def _read_premium(treaty: Treaty, data: SegmentData, cells: Mask) -> Floats:
    """By cell: that of the claims that have occurred."""
    if "premium" in data.exposures:
        premium = data.exposures["premium"].values * data.elapsed_share
    elif "premium" in data.triangles:
        premium = data.triangles["premium"].latest
    else:
        premium = np.full(data.calendar.origins, np.nan)
    premium = np.pad(premium, (len(cells) - len(premium), 0))
    if (missing := cells & ~(premium > 0)).any():
        raise InputError(
            f'Segment "{data.name}": the {treaty.title} attaches at a loss ratio, and there is no premium for '
            f"{listed(np.array(label_cells(data))[missing])}. Supply it under [premiums], or give attachment."
        )
    return np.where(cells, premium, 0.0)
