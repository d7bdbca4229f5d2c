"""The report's tables as sheets, to move in and copy from."""

from ..report.blocks import Block, TableBlock
from .widgets import Cell, Editor, Half, Item, Row, Sheet


def make_sheet(table: TableBlock, name: str = "") -> Sheet:
    """Its first column gives the rows their headings."""
    if not table:
        return Sheet(name, table.title, "", [], [])
    first, *others = table.columns
    rows = [
        Row(str(heading), [Cell(each.values[at], each.form) for each in others], at in table.strong, key=str(at))
        for at, heading in enumerate(first.values)
    ]
    return Sheet(name or table.title, table.title, first.heading, [each.heading for each in others], rows, table.note)


def make_tick(is_ticked: bool, editor: Editor | None, key: object, note: str = "") -> Cell:
    box = "\N{BALLOT BOX WITH CHECK}" if is_ticked else "\N{BALLOT BOX}"
    return Cell(box, "text", editor, key, ("tick",), note=note)


def set_beside(*blocks: Block) -> list[Item]:
    """Two to a line on a wide screen, with each table as a sheet."""
    return [Half(make_sheet(each) if isinstance(each, TableBlock) else each) for each in blocks if each]
