"""The treaties' part of the closing. Segments that share a retention or a limit are ceded by one task."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..actuarial.errors import InputError
from ..actuarial.reinsurance.programme import split_programme
from ..actuarial.reinsurance.treaty import Treaty
from ..schemas.settings.closing import SegmentSettings, Settings
from . import reinsurance
from .graph import Node

BySegment = dict[str, Node[Any]]


@dataclass(frozen=True, eq=False)
class TreatyNodes:
    nodes: list[Node[Any]]
    cessions: Mapping[str, Node[Any]]
    """By segment that has a treaty: the node whose value holds its cession."""


def wire_treaties(settings: Settings, segments: Sequence[str], layers: BySegment, *booked: BySegment) -> TreatyNodes:
    """``booked`` are the bookings, their cash flows and their ranges.

    The claims are modelled and their history is ceded apart from these, so that a new booking repeats neither.
    """
    nodes: list[Node[Any]] = []
    cessions: BySegment = {}
    for programme in split_programme(settings.treaties, segments):
        names, title = programme.segments, programme.title
        for name in names:
            _refuse_both(name, settings.segment(name), programme.find_treaties(name)[0])
        per_claim = {name: tuple(each for each in programme.find_treaties(name) if each.is_per_claim) for name in names}
        modelled = tuple(name for name in names if per_claim[name])
        runs = {name: settings.segment(name).claim_model_run for name in modelled}
        outlooks = reinsurance.model_claims.for_each(modelled, layers, per_claim, runs)
        history = Node(reinsurance.cede_history, title, (programme.treaties, {name: layers[name] for name in names}))
        own = ({name: each[name] for name in names} for each in booked)
        ceded = Node(reinsurance.cede_reserves, title, (history, *own, modelled, outlooks))
        nodes += [*outlooks.values(), history, ceded]
        cessions |= dict.fromkeys(names, ceded)
    return TreatyNodes(nodes, cessions)


def refuse_without_payments(settings: Settings) -> None:
    if settings.treaties:
        raise InputError(f"The {settings.treaties[0].title} cedes payments, and the data hold none. Supply them.")


def _refuse_both(segment: str, settings: SegmentSettings, treaty: Treaty) -> None:
    options = settings.solvency
    keys = ["solvency.reinsurance"] * (options.reinsurance != "none")
    keys += [
        f"methods.{name}.reinsurance"
        for name, run in settings.methods.items()
        if getattr(run.options, "reinsurance", None)
    ]
    if keys:
        raise InputError(
            f'Segment "{segment}" has both the {treaty.title} and {keys[0]}, so it would be ceded twice. Remove '
            f"{keys[0]} for this segment, and enter that cover as a treaty."
        )
