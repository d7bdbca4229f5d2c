"""``results.xlsx``: a closing arranged for an actuary to read."""

from collections.abc import Mapping, Sequence

from ...schemas.manifest import Closing
from ..detail import RULE, choose_detailed
from ..display import long_date
from ..source import ClosingView
from .closing_sheets import record_sheets, result_sheets
from .finance_sheets import list_finance_sheets
from .layout import Marked, OutputSheet, SheetBlock
from .reinsurance_sheets import reinsurance_sheets
from .segment_sheets import segment_sheets
from .valuation_sheets import valuation_sheets
from .writer import Style, write_workbook

_CONTENTS = "Contents"
_WITHOUT_DECIMALS = 100_000
"""The total ultimate from which amounts show as whole numbers."""


def results_workbook(closing: Closing) -> bytes:
    source = ClosingView(closing)
    detailed = choose_detailed(source)
    segments = [(number, each) for number, each in enumerate(source.segments.values(), start=1) if each in detailed]
    parts = {
        "Results": result_sheets(source),
        "Reinsurance": reinsurance_sheets(source),
        "Solvency II and IFRS 17": valuation_sheets(source),
        "Allocation and journal": list_finance_sheets(source),
        "Judgements and evidence": record_sheets(source),
        "Segments": (sheet for number, segment in segments for sheet in segment_sheets(number, segment)),
    }
    sheets = {part: [sheet for sheet in own if sheet.blocks] for part, own in parts.items()}
    manifest, settings = closing.manifest, source.settings
    subtitle = (
        f"{settings.name}, at {long_date(manifest.valuation)} ({manifest.id}). "
        f"Amounts in {settings.currency or 'currency units'}."
    )
    large = abs(source.rows("summary").total("ultimate")) >= _WITHOUT_DECIMALS
    style = Style(subtitle, manifest.prepared_at, 0 if large else 2, _CONTENTS)
    note = f"{RULE} The other sheets cover all segments." if len(detailed) < len(source.segments) else ""
    return write_workbook([_contents(sheets, note), *(sheet for own in sheets.values() for sheet in own)], style)


def _contents(parts: Mapping[str, Sequence[OutputSheet]], note: str) -> OutputSheet:
    blocks = [
        SheetBlock(part, [], [[Marked(sheet.name, "link"), sheet.title] for sheet in sheets], ["text", "text"])
        for part, sheets in parts.items()
        if sheets
    ]
    more = SheetBlock("Every table in full", [], [["closebook export ID --csv DIR"]], ["text"], note)
    return OutputSheet(_CONTENTS, "Results of the closing", [*blocks, more], labels=0)
