"""With many segments, only those that matter are shown in full."""

import io

import pytest
from openpyxl import load_workbook

from closebook.report.page import report_page
from closebook.report.workbook.results import results_workbook
from closebook.schemas.manifest import Closing
from closebook.schemas.settings.closing import parse_settings
from closebook.schemas.tables.catalogue import assemble
from support.records import manifest_of
from support.report import rows, segment_rows


@pytest.mark.slow
def test_the_largest_and_the_flagged_are_in_full_and_every_segment_keeps_its_figures():
    given = [each for number in range(1, 26) for each in segment_rows(f"S{number:02}", 1000.0 * number)]
    absurd = rows("notes", stage="selection", segment="S01", code="absurd_result", severity="warning", message="Odd.")
    settings = parse_settings({"currency": "EUR", "triangles": {"file": "x.csv", "cumulative": True}})
    closing = Closing(manifest_of(settings), assemble([*given, absurd]))
    page, book = report_page(closing), load_workbook(io.BytesIO(results_workbook(closing)), read_only=True)
    full = [number for number in range(1, 26) if f'id="segment-{number}-triangles"' in page]
    assert full == [1, *range(15, 26)]
    assert [int(name.split()[0]) for name in book.sheetnames if name.endswith(" triangles")] == full
    assert page.count("Shown in short.") == 13
    assert {row[0] for row in book["By origin"].values} >= {f"S{number:02}" for number in range(1, 26)}
