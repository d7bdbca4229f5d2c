"""Signs that case reserves are set, or claims settled, otherwise than before."""

from collections.abc import Iterator

from ..blocks import Axis, Beside, Block, Chart, Series, Text
from ..section import Part
from ..source import Segment

_TITLES = {
    "average_case_reserve": "Case reserve for an open claim",
    "closure_rate": "Share of claims closed",
    "paid_to_incurred": "Paid over incurred",
}


def _blocks(segment: Segment) -> Iterator[Block]:
    if not (ratios := segment.rows("claims_handling").by("ratio")):
        return
    yield Text(
        "Each diagonal against the one a year before, at the same ages. A few percent either way is chance. A bar "
        "far beyond the others suggests a change in claims handling, which the chain ladder takes for a change in cost."
    )
    yield Beside(
        *(
            Chart(_TITLES[name], [Series("", rows["period"], rows["change"], "bars")], y=Axis("Change", "ratio"))
            for name, rows in ratios.items()
        )
    )


SECTION = Part("claims_handling", "Claims handling", 12, _blocks)
