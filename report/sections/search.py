"""The proposal of the assumption search, beside its baselines."""

from collections.abc import Iterator

from ..blocks import Beside, Block, Chart, Fold, Group, Notice, Series, Text, tabs
from ..exhibits.search import show_evidence
from ..rows import Records
from ..section import Part
from ..source import Segment
from ..words import layer_label

_LENSES = {"flow": "payments", "ultimate": "ultimates"}
_RESERVES = {
    "reserve": "Proposed",
    "paid_baseline_reserve": "Paid baseline",
    "incurred_baseline_reserve": "Incurred baseline",
}


def _blocks(segment: Segment) -> Iterator[Block]:
    summary = segment.rows("search_summary")
    if not summary:
        return
    runs = segment.rows("method_totals").where(kind="assumption_search")
    adopted = segment.booked_runs & set(zip(runs["layer"], runs["method"], strict=True))
    yield Notice(
        "The settings book this proposal." if adopted else "A proposal, which is not booked.",
        "The search replays chain ladder settings at past closings. Its candidates were scored on the data that "
        "chose them, so a lead over the baseline is no expected gain.",
    )
    yield segment.source.table(
        "Proposed reserve beside the baselines",
        summary,
        f"layer {' '.join(_RESERVES)} flow_candidate ultimate_candidate candidates backtests mature_origins",
        headings={
            **_RESERVES,
            "flow_candidate": "Best in sample on payments",
            "ultimate_candidate": "Best in sample on ultimates",
        },
        note="A candidate is a chain ladder setting: paid/5/excl/8 takes the latest 5 paid link ratios, excludes the "
        "highest and the lowest, and lets nothing develop after 8 periods. The baselines take five years without "
        "extremes. None has a tail.",
    )
    layers = segment.rows("search_reserves").by("layer")
    yield Fold(
        "The proposal in detail, and the settings that adopt it",
        tabs(layers, lambda layer, rows: _layer(segment, layer, rows), layer_label),
    )
    yield Fold(
        "How the candidates fared: paths, indicators, boni-mali and payments",
        tabs(layers, lambda layer, _: show_evidence(segment, layer), layer_label),
    )


def _layer(segment: Segment, layer: str, reserves: Records) -> Block:
    name, choices = layer_label(layer).lower(), segment.rows("search_choices").where(layer=layer)
    series = [Series(title, reserves["origin"], reserves[column], "bars") for column, title in _RESERVES.items()]
    return Group(
        Chart(f"Proposed reserve by origin, {name}", series),
        Beside(
            *(
                segment.source.table(
                    f"Candidates retained for the {_LENSES[lens]}, {name}",
                    rows,
                    "age candidate factor baseline_factor observations",
                    headings={"age": "Age in months"},
                    forms={"factor": "factor", "baseline_factor": "factor"},
                )
                for lens, rows in choices.by("lens").items()
            )
        ),
        Beside(
            *(
                Text(f"# Adopts the proposal for the {_LENSES[row['lens']]}\n{row['settings']}", code=True)
                for row in segment.rows("search_settings").where(layer=layer)
            )
        ),
    )


SECTION = Part("search", "Assumption search", 70, _blocks, ("search",))
