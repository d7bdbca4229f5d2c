"""The attritional / large split of a segment (Casalnuovo 2015, chapter 3)."""

from dataclasses import fields

import numpy as np

from ..arrays import Floats, read_only
from ..errors import InputError
from ..notes import Note, info, show_amount, warning
from ..triangles.segment import SegmentData
from ..triangles.triangle import Triangle
from .capping import Capping
from .layers import LargeLayer, Layers, SplitLayer
from .options import LargeClaimOptions
from .threshold import choose_threshold, cost_levels


def split(data: SegmentData, options: LargeClaimOptions, threshold: float | Floats | None = None) -> Layers:
    """Split the total layer. It stays whole if the split is off or there are no claims to split.

    ``threshold`` replaces the one that the options give: an amount, or the thresholds by origin of an earlier
    split of the same segment, which are carried on to the origins that have come since.
    """
    if not options.enabled or data.claims is None:
        return Layers(data)
    chosen = choose_threshold(data, options) if threshold is None else threshold
    if chosen is None:
        return Layers(data, notes=(warning("no_split", "No claim has a positive amount, so there is no split."),))
    by_origin = _by_origin(chosen, cost_levels(data, options.index))
    capping = Capping.of(data.claims, data.calendar, by_origin, options.mode, options.basis)
    large = {
        name: Triangle(data.calendar, np.where(data.triangles[name].known, part.cumulative, np.nan))
        for name, part in capping.triangles().items()
        if name in data.triangles
    }
    rest = {name: _remainder(data.triangles[name], part) for name, part in large.items()}
    shared = {each.name: getattr(data, each.name) for each in fields(SegmentData)}
    shared |= {"threshold": by_origin, "prior": None}
    attritional = SplitLayer(**{**shared, "layer": "attritional", "triangles": rest}, rule=options)
    large_layer = LargeLayer(**{**shared, "layer": "large", "triangles": large}, rule=options)
    return Layers(data, attritional, large_layer, _remarks(capping, options))


def _by_origin(threshold: float | Floats, levels: Floats) -> Floats:
    given = np.asarray(threshold, dtype=np.float64)
    if not given.size or not (np.isfinite(given) & (given > 0)).all():
        raise InputError(f"The large-claim threshold is {threshold}: it should be an amount greater than 0.")
    if given.ndim == 0:
        return read_only(given * levels)
    given = given[: len(levels)]
    return read_only(np.r_[given, given[-1] * levels[len(given) :] / levels[len(given) - 1]])


def _remainder(total: Triangle, part: Triangle) -> Triangle:
    """The difference, without the rounding dust that would pass for a tiny base or a negative increment."""
    values = total.cumulative - part.cumulative
    dust = 1e-13 * np.fmax.reduce(np.abs(total.cumulative), axis=1)
    values[np.abs(values) <= dust[:, None]] = 0.0
    for before, column in zip(values.T[:-1], values.T[1:], strict=True):
        np.copyto(column, before, where=np.abs(column - before) <= dust)
    return Triangle(total.calendar, values)


def _remarks(capping: Capping, options: LargeClaimOptions) -> tuple[Note, ...]:
    notes = []
    if not capping.claims.identified:
        notes.append(info("no_claim_id", "The data have no claim identifier, so each row is judged as a claim."))
    if (count := int(capping.is_above.sum())) < options.min_large:
        message = (
            f"Claims above the threshold of {show_amount(capping.threshold[-1])}: {count}. It takes "
            f"{options.min_large} to fit a distribution to their sizes; a lower threshold gives more."
        )
        notes.append(warning("few_large_claims", message))
    return tuple(notes)
