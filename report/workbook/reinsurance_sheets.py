"""The sheet of the treaties: gross, ceded and net."""

from collections.abc import Iterator

from ..sections.reinsurance import tabulate_ceded, tabulate_net, tabulate_treaties
from ..source import ClosingView
from .layout import OutputSheet
from .listings import block_of, listing, sheet_of


def reinsurance_sheets(source: ClosingView) -> Iterator[OutputSheet]:
    if not (ceded := source.rows("ceded")):
        return
    yield sheet_of(
        "Reinsurance",
        "Gross, ceded and net, undiscounted",
        block_of(tabulate_net(source)),
        block_of(tabulate_ceded(ceded)),
        block_of(tabulate_treaties(source, source.rows("treaties"), "segment")),
        listing(source, "Range", source.rows("net_ranges"), "segment statistic level gross net"),
        listing(source, "Movement since the last closing", source.rows("net_change"), "segment step gross ceded net"),
    )
    yield sheet_of(
        "Ceded by origin",
        "What each treaty takes of each origin, undiscounted",
        listing(source, "Ceded", ceded, " ".join(ceded.kinds), total=True, headings={"ceded_ibnr": "Ceded IBNR"}),
        listing(
            source,
            "Net",
            source.rows("net").where(basis="net"),
            "segment origin paid case_reserve ibnr reserve ultimate",
            total=True,
        ),
    )
