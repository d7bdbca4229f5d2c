"""The curves locked in at the date of the claims (IFRS 17, B72(e)(iii), B73 and B133)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats
from ..curves.curve import Curve
from ..errors import InputError, listed, nearest
from ..movement.origins import Origin
from ..movement.position import Discount, Position, forward_discount
from ..notes import Note, warning
from ..triangles.periods import Month, last_day, month_of
from .options import Ifrs17Options

STAND_IN = "closing_curve"
"""The source of a lock for which a curve was missing. It serves a new origin, but never the OCI option."""


@dataclass(frozen=True, eq=False)
class Lock:
    """The curve of one origin."""

    curve: Curve
    date: float
    """The moment from which the curve ages, in months: the end of month ``m`` is ``m + 1``."""
    source: str
    frozen: bool
    start: Curve | None = None
    """Of an open origin: the curve of its first day, which later closings need."""

    def age(self, valuation: Month) -> float:
        """In years."""
        return (valuation + 1 - self.date) / 12


Locks = Mapping[str, Lock]
"""By the label of the origin."""


def locked_discount(locks: Sequence[Lock], valuation: Month) -> Discount:
    """A curve ages: a flow is discounted on the forwards that start at the valuation."""

    def discount(times: Floats) -> Floats:
        aged = [(lock.curve, lock.age(valuation)) for lock in locks]
        factors = {(curve, age): forward_discount(curve, age, times) for curve, age in dict.fromkeys(aged)}
        return np.reshape([factors[each] for each in aged], (len(locks), len(times)))

    return discount


def accumulated_oci(position: Position, locks: Locks) -> Floats:
    """By origin: the present value less that at locked-in rates, so a cumulative expense is positive."""
    own = [locks[origin.label] for origin in position.origins]
    return position.present_value - position.value(locked_discount(own, position.valuation))


def lock_in(
    position: Position, known: Mapping[Month, Curve], before: Locks, options: Ifrs17Options, opened: Month
) -> tuple[dict[str, Lock], list[Note]]:
    """The lock of each origin that can have one, from the current curves ``known`` by date and earlier locks.

    Without the OCI option, an origin that starts after ``opened`` and whose curves are missing takes the closing curve.
    """
    transitions = {round(lock.date) - 1: lock.curve for lock in before.values() if lock.source == "transition"}
    curves = {**known, **transitions, position.valuation: position.curve}
    _check_supplied(position, options)
    locks, replaced = {}, []
    for origin in position.origins:
        earlier = before.get(origin.label)
        lock = _chosen(origin, position, curves, options)
        if earlier and earlier.frozen and earlier.source != STAND_IN:
            if lock and not _same(lock, earlier, position):
                replaced.append(origin.label)
            lock = lock or earlier
        lock = lock or _observed(origin, position, curves, earlier.start if earlier else None, options)
        if not lock and not options.oci and origin.first > opened:
            kept = earlier.curve if earlier and earlier.frozen else position.curve
            lock = Lock(kept, _middle(origin, position), STAND_IN, origin.last <= position.valuation)
        if lock:
            locks[origin.label] = lock
    if options.oci and (missing := [origin for origin in position.origins if origin.label not in locks]):
        raise InputError(
            f"oci = true needs the curves of the dates of the claims, and those of {listed(o.label for o in missing)} "
            "are missing. Import them under [history], give them as lock_in, or set transition_date."
        )
    message = (
        f"The settings replace the locked-in curve of {listed(replaced)}, which an earlier closing froze. The effect "
        "is in this period's accretion of interest. Remove the entry unless it corrects an error."
    )
    return locks, [warning("lock_replaced", message)] if replaced else []


def _check_supplied(position: Position, options: Ifrs17Options) -> None:
    labels = [origin.label for origin in position.origins]
    for label in options.lock_in if isinstance(options.lock_in, Mapping) else ():
        if label not in labels:
            raise InputError(f'lock_in: "{label}" is not an origin. {nearest(label, labels)}')


def _middle(origin: Origin, position: Position) -> float:
    """The middle of the elapsed part. The grouped earlier origins have none, and count from their end."""
    end = min(origin.last, position.valuation) + 1
    return end if origin.first < 0 else (origin.first + end) / 2


def _chosen(origin: Origin, position: Position, curves: Mapping[Month, Curve], options: Ifrs17Options) -> Lock | None:
    """The lock that the settings give an origin: a curve of its own, or that of the transition."""
    frozen = origin.last <= position.valuation
    if isinstance(options.lock_in, Mapping) and origin.label in options.lock_in:
        rates = np.atleast_1d(np.asarray(options.lock_in[origin.label], dtype=np.float64))
        curve = Curve(np.arange(1.0, len(rates) + 1), rates, position.curve.interpolation)
        return Lock(curve, _middle(origin, position), "supplied", frozen)
    transition = options.transition_date and month_of(options.transition_date)
    if not options.oci or not transition or origin.first > transition:
        return None
    if transition not in curves or transition > position.valuation:
        raise InputError(
            f"transition_date = {last_day(transition)}: there is no curve of that date. Import it under [history], "
            f"or choose the date of a stored closing or of this one, {last_day(position.valuation)}."
        )
    return Lock(curves[transition], transition + 1, "transition", frozen)


def _observed(
    origin: Origin, position: Position, curves: Mapping[Month, Curve], start: Curve | None, options: Ifrs17Options
) -> Lock | None:
    rule = options.lock_in if isinstance(options.lock_in, str) else "average"
    start = start or curves.get(origin.first - 1)
    end = curves.get(min(origin.last, position.valuation))
    curve = {"start": start, "end": end, "average": start and end and _mean(start, end)}[rule]
    if curve is None or origin.first < 0:
        return None
    frozen = origin.last <= position.valuation
    return Lock(curve, _middle(origin, position), rule, frozen, None if frozen else start)


def _mean(start: Curve, end: Curve) -> Curve:
    maturities = np.union1d(start.maturities, end.maturities)
    return replace(end, maturities=maturities, rates=(start.spot(maturities) + end.spot(maturities)) / 2)


def _same(one: Lock, other: Lock, position: Position) -> bool:
    factors = locked_discount([one, other], position.valuation)(one.curve.maturities)
    return bool(np.allclose(factors[0], factors[1], rtol=1e-12, atol=0))
