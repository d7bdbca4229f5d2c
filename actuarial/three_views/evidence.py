"""The data that the three views use, and what is left aside."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Integers, Mask, quotient
from ..development.exposure import ULTIMATE_PREMIUM, Volume, find_exposure
from ..development.options import DevelopmentOptions
from ..errors import NotApplicable, listed
from ..notes import Note, warning
from ..triangles.calendar import Calendar
from ..triangles.segment import SegmentData
from ..triangles.trailing import TrailingYears
from .options import ThreeViewsOptions

CREDIBLE_PREMIUM = 0.1
"""A premium under this share of its origin's claims is a token one, and would inflate its neighbours' priors."""


@dataclass(frozen=True, eq=False)
class Evidence:
    """Cumulative triangles, NaN where a cell is not known, with origins and developments of one length."""

    calendar: Calendar
    paid: Floats
    incurred: Floats | None
    reached: Integers
    """By origin: the last development at which paid is known."""

    def latest(self, cumulative: Floats) -> Floats:
        return cumulative[np.arange(len(self.reached)), self.reached]

    @property
    def triangles(self) -> list[Floats]:
        return [self.paid] if self.incurred is None else [self.paid, self.incurred]


@dataclass(frozen=True, eq=False)
class Sizes:
    """The size of each origin, on which the prior ultimates rest."""

    values: Floats
    """0 where it is not known."""
    kind: str
    """That of the exposure, or ``flat`` without one."""
    premium: DevelopmentOptions
    """The options of the premium triangle, with its pattern pinned if it was developed."""


def gather(data: SegmentData, options: ThreeViewsOptions, notes: list[Note]) -> Evidence:
    calendar = data.calendar
    if "paid" not in data.triangles:
        raise NotApplicable('There is no "paid" triangle.')
    if calendar.developments == 1:
        raise NotApplicable("There is only one development, so nothing shows how claims develop.")
    paid = data.triangles["paid"]
    if (blank := paid.known.sum(axis=1) == 0).any():
        raise NotApplicable(f"No paid amount is known for {listed(calendar.labels_of(blank))}.")
    reached = calendar.developments - 1 - paid.known[:, ::-1].argmax(axis=1)
    if (behind := reached < calendar.latest_development).any():
        message = (
            f"The latest paid is unknown for {listed(calendar.labels_of(behind))}. The projection starts from the last "
            "known value, so the reserve includes what was paid in the periods missed. Fill in the cells."
        )
        notes.append(warning("latest_unknown", message))
    wanted = options.use_incurred and (options.pinned is None or options.pinned.incurred is not None)
    alone = Evidence(calendar, paid.cumulative, None, reached)
    evidence = Evidence(calendar, alone.paid, _incurred(data, alone, notes), reached) if wanted else alone
    for name, cumulative in zip(("paid", "incurred"), evidence.triangles, strict=False):
        if (negative := cumulative < 0).any():
            message = (
                f"Cumulative {name} is negative at {calendar.describe_cells(negative)}; no factor starts there. Check "
                "the signs and the recoveries."
            )
            notes.append(warning("negative_cumulative", message))
    return evidence


def _incurred(data: SegmentData, evidence: Evidence, notes: list[Note]) -> Floats | None:
    calendar, paid = evidence.calendar, evidence.paid
    if "incurred" not in data.triangles:
        message = (
            "There are no case reserves, so the reserve rests on payments alone and misses what claims handlers know "
            "of open claims. Supply case reserves or incurred amounts if you have them."
        )
        notes.append(warning("paid_view_alone", message))
        return None
    incurred = np.where(np.isnan(paid), np.nan, data.triangles["incurred"].cumulative)
    if (unknown := np.isnan(evidence.latest(incurred))).any():
        message = (
            f"The latest incurred is unknown for {listed(calendar.labels_of(unknown))}, so the whole reserve rests on "
            "payments alone. Fill in the cells."
        )
        notes.append(warning("paid_view_alone", message))
        return None
    rounding = 1e-12 * np.abs(paid)
    if not (incurred > paid + rounding).any():
        message = (
            "Incurred is nowhere above paid, so the reserve rests on payments alone. Check that the case reserves "
            "were read."
        )
        notes.append(warning("paid_view_alone", message))
        return None
    if (below := incurred < paid - rounding).any():
        message = (
            f"Incurred is below paid at {calendar.describe_cells(below)}; the case reserve counts as 0 there, so no "
            "recovery is anticipated. Check those cells."
        )
        notes.append(warning("negative_case_reserve", message))
    return incurred


def sizes_of(
    data: SegmentData, evidence: Evidence, paid_developed: Floats, options: ThreeViewsOptions, notes: list[Note]
) -> Sizes:
    """The credible exposures, or else the same size for every origin that is recent or has claims."""
    calendar = evidence.calendar
    if volume := _volume(data, options):
        given = money = np.where(volume.values > 0, volume.values, 0.0)
        name = "premium" if volume.kind == "premium" else "exposure"
        if volume.kind != "premium":
            ultimates = quotient(evidence.latest(evidence.paid), paid_developed[evidence.reached], 0.0)
            money = given * ultimates[given > 0].sum() / given.sum()
        claims = np.max([evidence.latest(each) for each in evidence.triangles], axis=0)
        if (token := (given > 0) & (money < CREDIBLE_PREMIUM * claims)).any():
            message = (
                f"The {name} of {listed(calendar.labels_of(token))} is too small for the claims, and is not used. "
                "Check that both are in the same unit."
            )
            notes.append(warning("exposure_not_credible", message))
        if (values := np.where(token, 0.0, given)).any():
            notes += [note for note in volume.notes if note.code != "no_exposure"]
            if not values.all():
                origins = listed(calendar.labels_of(values == 0))
                message = (
                    f"There is no usable {name} for {origins}, so the expected cost there is the chain ladder's, which "
                    f"is unsteady for a young origin. Supply the {name}."
                )
                notes.append(warning("exposure_missing", message))
            return Sizes(values, volume.kind, volume.pinned)
    if options.use_exposure:
        message = (
            "There is no usable premium or other exposure, so neighbouring origins are taken to be of like size. If "
            "the business has grown, the reserve of the newest origins is too low; if it has shrunk, too high. Supply "
            "earned premium by origin."
        )
        notes.append(warning("flat_exposure", message))
    active = np.any([np.abs(each) > 0 for each in evidence.triangles], axis=(0, 2))
    active[-calendar.periods_per_year :] = True
    if options.allow_for_delay:
        premium = data.exposures.get("premium")
        wrote_nothing = np.zeros(calendar.origins, dtype=bool) if premium is None else premium.values <= 0
        active |= _too_young_to_show(evidence) & ~wrote_nothing
    return Sizes(active * (data.covered if isinstance(data, TrailingYears) else 1.0), "flat", options.premium)


def _too_young_to_show(evidence: Evidence) -> Mask:
    """By origin: most of the older origins that have had claims had shown nothing yet at its age."""
    shown = np.logical_or.accumulate(np.any([np.abs(each) > 0 for each in evidence.triangles], axis=0), axis=1)
    older = np.tri(len(shown), k=-1, dtype=bool) & shown[:, -1] & ~np.isnan(evidence.paid[:, evidence.reached].T)
    delayed = (older & ~shown[:, evidence.reached].T).sum(axis=1)
    return np.asarray(2 * delayed > older.sum(axis=1))


def _volume(data: SegmentData, options: ThreeViewsOptions) -> Volume | None:
    """An exposure that the user named must be there. The default one may be absent."""
    try:
        return find_exposure(data, options.exposure, options.premium) if options.use_exposure else None
    except NotApplicable:
        if options.exposure != ULTIMATE_PREMIUM:
            raise
        return None
