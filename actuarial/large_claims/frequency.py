"""The number of claims still to come, whether unreported or reported and still small."""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Integers, Mask, quotient
from ..errors import InputError, NotApplicable, listed, nearest
from ..estimate import future_flows
from ..notes import Note, info, warning
from ..triangles.calendar import Calendar
from ..triangles.segment import SegmentData
from .distributions import special
from .model_options import FrequencyOptions

_THESIS_WINDOW = 10
_SURELY_SOME = 20
"""An origin without a claim had no business, if the others had on average so many at its age."""


@dataclass(frozen=True, eq=False)
class Frequency:
    known: Floats
    """By origin."""
    pattern: Floats
    """By development, tail included: the share of the claims that is known."""
    share_known: Floats
    exposure: Floats
    exposure_name: str
    rate: float
    """Claims for one unit of exposure."""
    rate_claims: float
    """The number of claims that the rate was estimated from; 0 for a given rate."""
    dispersion: float
    """Pearson's statistic of the known counts about the rate; undefined for a single origin."""
    freedom: int
    unknown: Floats
    """By origin: the mean number that has occurred and is not yet known."""
    unexpired: Floats
    """By origin: the mean number yet to occur."""
    arrival: Floats
    """Origins by future periods: the chance that a claim to come does so then."""
    options: FrequencyOptions
    notes: tuple[Note, ...]
    drawn_from: Floats | None = None
    """By origin: the binomial's trials, or the mean of the thesis's Poisson draw."""

    @property
    def dispersion_p_value(self) -> float:
        return float(special().chdtrc(self.freedom, self.dispersion)) if self.freedom else np.nan

    @property
    def variance_ratio(self) -> float:
        dispersed = self.options.count_law == "negative_binomial" and self.dispersion > self.freedom > 0
        return self.dispersion / self.freedom if dispersed else 1.0

    def draw(self, stream: np.random.Generator, runs: int, factor: float = 1.0) -> tuple[Integers, Integers]:
        """Origins by runs: the unknown claims, and those yet to occur. ``factor`` scales the rate."""

        def counts(means: Floats) -> Integers:
            expected = np.broadcast_to(factor * means[:, None], (len(means), runs))
            if (extra := self.variance_ratio - 1) > 0:
                expected = stream.gamma(expected / extra, extra)
            return stream.poisson(expected)

        if self.drawn_from is None:
            unknown = counts(self.unknown)
        elif self.options.probability is None:
            unknown = np.maximum(counts(self.drawn_from) - self.known.astype(np.int64)[:, None], 0)
        else:
            trials = self.drawn_from.astype(np.int64)[:, None]
            unknown = stream.binomial(trials, self.options.probability, (len(trials), runs))
        return unknown, counts(self.unexpired)


def estimate_frequency(data: SegmentData, counts: Floats, options: FrequencyOptions) -> Frequency:
    """From the claims known by origin and development, the future cells repeating the latest."""
    calendar, known, elapsed = data.calendar, counts[:, -1], data.elapsed_share
    name, exposure, notes = _exposure(data, known, options.exposure)
    pattern = _pattern(calendar, counts, exposure, options, notes)
    share = pattern[calendar.latest_development]
    window = options.window or (_THESIS_WINDOW if options.frequency == "thesis" else calendar.origins)
    recent = np.arange(calendar.origins) >= calendar.origins - window
    if options.frequency == "pooled":
        rate = float(quotient(known[recent].sum(), (exposure * share)[recent].sum(), 0.0))
    else:
        developed = _developed(calendar, known, share)
        rate = float(quotient(developed[recent].sum(), exposure[recent].sum(), 0.0))
    expected = (rate * exposure * share)[recent]
    dispersion = float(quotient((known[recent] - expected) ** 2, expected, 0.0).sum())
    freedom = max(int((expected > 0).sum()) - 1, 0)
    rate = rate if options.rate is None else options.rate
    ultimate = developed if options.frequency == "chain_ladder" else rate * exposure
    unknown = ultimate * np.maximum(elapsed - share, 0.0)
    unexpired = ultimate * (1 - np.maximum(elapsed, share))
    drawn_from = None
    if options.frequency == "thesis":
        drawn_from = ultimate * elapsed * recent
        unknown = drawn_from * _at_least(known, drawn_from) - known * _at_least(known + 1, drawn_from)
    elif options.trials is not None and options.probability is not None:
        drawn_from = _trials(calendar, calendar.by_origin(options.trials, "trials", 0.0))
        unknown = drawn_from * options.probability
    arrival = future_flows(calendar, np.tile(np.diff(pattern, prepend=0.0), (calendar.origins, 1)))
    arrival[arrival.sum(axis=1) == 0, 0] = 1.0
    frequency = Frequency(
        known,
        pattern,
        share,
        exposure,
        name,
        rate,
        float(known[recent].sum()) if options.rate is None else 0.0,
        dispersion if freedom else np.nan,
        freedom,
        unknown,
        unexpired,
        arrival / arrival.sum(axis=1, keepdims=True),
        options,
        (),
        drawn_from,
    )
    return replace(frequency, notes=(*notes, *_doubts(frequency, calendar, expected)))


def _exposure(data: SegmentData, known: Floats, wanted: str) -> tuple[str, Floats, list[Note]]:
    name, notes = "premium" if wanted == "auto" else wanted, []
    if wanted not in ("auto", "none", *data.exposures):
        raise NotApplicable(f'There is no exposure "{wanted}". {nearest(wanted, [*data.exposures, "none"])}')
    if wanted != "none" and name in data.exposures:
        values = data.exposures[name].values
        if not (faulty := ~((values > 0) | ((values == 0) & (known == 0)))).any():
            return name, values, []
        message = f'The exposure "{name}" is missing or not positive for {listed(data.calendar.labels_of(faulty))}.'
        if wanted != "auto":
            raise NotApplicable(message)
        notes.append(warning("exposure_unusable", f"{message} The count of claims takes every origin as equal."))
    if (idle := _without_business(data, known)).any():
        message = f"No claim at all is known for {listed(data.calendar.labels_of(idle))}, so none is expected."
        notes.append(warning("no_business", message))
    return "none", np.where(idle, 0.0, 1.0), notes


def _without_business(data: SegmentData, known: Floats) -> Mask:
    """The origins before a line began or after it ceased, which would otherwise be given a full share of claims."""
    calendar, claims = data.calendar, data.claims
    if claims is None or known.all():
        return np.zeros(calendar.origins, dtype=np.bool_)
    origin = calendar.origin_of(claims.origin_month)
    active = np.bincount(origin, minlength=calendar.origins) > 0
    reported = calendar.period_of(claims.month[claims.first_rows]) - calendar.periods_per_origin * origin
    by_age = np.cumsum(np.bincount(reported, minlength=calendar.developments)) / max(active.sum(), 1)
    return np.logical_and(~active, by_age[calendar.latest_development] >= _SURELY_SOME)


def _pattern(
    calendar: Calendar, counts: Floats, exposure: Floats, options: FrequencyOptions, notes: list[Note]
) -> Floats:
    """The volume-weighted chain ladder, worked back from the end so that an empty first column is a share of 0."""
    if options.count_pattern is not None:
        ages, shares = zip(*sorted({0: 0.0, **options.count_pattern}.items()), strict=True)
        months = calendar.development_months
        grid = np.arange(calendar.first_age, max(ages[-1], calendar.ages[-1]) + 2 * months, months)
        return np.asarray(np.interp(grid, [*ages, ages[-1] + months], [*shares, 1.0]))
    both = calendar.observed[:, 1:]
    steps = quotient((counts[:, :-1] * both).sum(axis=0), (counts[:, 1:] * both).sum(axis=0), 1.0)
    pattern = np.append(np.cumprod(steps[::-1])[::-1], 1.0)
    if (counts[pattern[calendar.latest_development] == 0, -1] > 0).any():
        rates = quotient(np.diff(counts, prepend=0.0).sum(axis=0), exposure @ calendar.observed, 0.0)
        pattern = np.cumsum(rates) / np.cumsum(rates)[-1]
        message = "The counts have a link with no base, so their pattern comes from new claims per unit of exposure."
        notes.append(warning("additive_count_pattern", message))
    return np.append(pattern / options.count_tail, 1.0)


def _developed(calendar: Calendar, known: Floats, share: Floats) -> Floats:
    if (blind := share == 0).any():
        raise NotApplicable(
            f"No claim has ever been known at the age of {listed(calendar.labels_of(blind))}, so the chain ladder "
            'gives no count there. Use frequency = "pooled".'
        )
    return known / share


def _at_least(count: Floats, mean: Floats) -> Floats:
    """The chance that a Poisson variable reaches ``count``."""
    return np.where(count > 0, special().gammainc(np.maximum(count, 1), mean), 1.0)


def _trials(calendar: Calendar, trials: Floats) -> Floats:
    if (faulty := (trials < 0) | (trials != np.round(trials))).any():
        raise InputError(f"trials for {listed(calendar.labels_of(faulty))}: it should be a whole number, 0 or more.")
    return trials


def _doubts(frequency: Frequency, calendar: Calendar, expected: Floats) -> list[Note]:
    options, notes = frequency.options, []
    if options.count_law == "binomial":
        return []
    if options.frequency == "thesis":
        message = (
            "This way of counting claims gives settled origins a reserve from noise alone: use it for comparison only."
        )
        notes.append(warning("thesis_frequency", message))
    if options.rate is None and not frequency.rate:
        message = "No claim is known in the origins of the window, so none is expected. Lengthen it, or give a rate."
        notes.append(warning("no_frequency", message))
    elif options.rate is None and options.frequency == "pooled" and frequency.freedom:
        if frequency.dispersion_p_value < 0.05:
            message = (
                f"The counts differ between origins by more than chance (p = {frequency.dispersion_p_value:.3f}). "
                "If they follow a trend, supply an exposure or a cost index, or shorten the window."
            )
            notes.append(warning("count_dispersion", message))
        if ((expected > 0) & (expected < 1)).any():
            message = "Some origins expect less than one known claim, so the test of dispersion is only a rough guide."
            notes.append(info("thin_counts", message))
    if options.count_law == "negative_binomial" and frequency.variance_ratio == 1:
        notes.append(info("poisson_counts", "The counts vary no more than a Poisson distribution's, which is used."))
    if options.count_pattern is None and options.count_tail == 1:
        late = 1 - frequency.pattern[max(calendar.developments - 1 - calendar.periods_per_year, 0)]
        if late > 0.05 or calendar.developments == 1:
            message = (
                "Claims still come in at the oldest ages, and none is expected after them, so the reserve may be too "
                "low. Enter a tail factor for their number."
            )
            notes.append(warning("count_tail", message, {"count_tail": 1.05}))
    return notes
