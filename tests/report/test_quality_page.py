"""The quality report, and text that must stay text."""

import csv
import io
import re
from datetime import UTC, datetime

import pandas as pd
import pytest

from closebook.quality.reading import data_directory
from closebook.report.quality_page import failing_rows, quality_files, quality_page
from closebook.report.safe_text import as_text, with_safe_text
from closebook.schemas.checks import CHECKS, ON_RESULTS
from closebook.schemas.manifest import InputFile
from support.figures import CheckedTables
from support.gate import Gate, cells, segments, waiver

MARKUP = "=HYPERLINK(1)<script>alert(1)</script>"
CUMULATIVE = "triangles.cumulative = true\n"


def page_of(gate):
    return quality_page(MARKUP, gate.context.valuation, gate.tables)


@pytest.fixture(scope="module")
def blocked(tmp_path_factory):
    rows = segments(**{MARKUP: cells(2022, paid="1 ? 3 / -1 2 / 1")})
    return Gate(tmp_path_factory.mktemp("page"), CUMULATIVE, triangles=rows)


def test_the_verdict_comes_first_and_every_check_is_listed(blocked):
    page = page_of(blocked)
    assert page.index("<strong>Blocked</strong>") < page.index("T4</a>") < page.index("<h2")
    assert "paid, accident year 2022, 24 months" in page
    assert "<strong>not reconciled</strong>" in page
    assert all(re.search(f">{check}<", page) for check in CHECKS.keys() - ON_RESULTS)


def test_the_page_needs_no_network_and_shows_markup_as_text(blocked):
    page = page_of(blocked)
    assert not re.search(r"<script|<link|<img|https?:|url\(", page)
    assert "&lt;script&gt;" in page
    assert not re.search(r">\s*(None|nan|&lt;NA&gt;)\s*<", page)


def test_a_waiver_is_shown_with_its_reason_remedy_and_owner(tmp_path):
    page = page_of(Gate(tmp_path, CUMULATIVE + waiver("T13"), triangles=cells(2024, paid="1")))
    assert "Passed, with warnings and waivers" in page
    assert all(text in page for text in ("Known", "Fix the feed", "Claims IT", "Waived up to 100 failing"))


def test_a_file_that_cannot_be_read_still_has_a_report_and_a_place_in_the_directory(tmp_path):
    gate = Gate(tmp_path, claims="nothing,useful\n1,2")
    file = InputFile(pattern="", name="claims.csv", sha256="ab" * 32, size=1, modified=datetime(2025, 1, 3, tzinfo=UTC))
    tables = CheckedTables.of([*gate.rows, data_directory(gate.inputs, [file])])
    page = quality_files("Closing", gate.context.valuation, tables)["quality.html"].decode()
    assert all(text in page for text in ("Blocked", "cannot be waived", "ab" * 32, "2025-01-03"))


def test_the_file_of_rows_holds_every_failure_and_no_formula(blocked):
    rows = list(csv.DictReader(io.StringIO(failing_rows(blocked.tables).decode("utf-8-sig"))))
    assert len(rows) == blocked.tables["quality"]["rows_failed"].sum()
    assert {row["segment"] for row in rows} == {"", f"'{MARKUP}"}
    assert [row["amount"] for row in rows if row["check"] == "T8"] == ["-1"]


@pytest.mark.parametrize(
    ("text", "safe"),
    [
        *((text, f"'{text}") for text in ("=1", "+1", "-1+2", "@A1", " =1", "\t=1", "\r=1")),
        ("a;=1", "a;'=1"),
        ("a\n@b", "a\n'@b"),
        *((text, text) for text in ("", "Motor - liability", "2024-01", "a@b.example")),
    ],
)
def test_what_could_start_a_formula_is_marked_as_text(text, safe):
    frame = pd.DataFrame({"text": [text, None], "mixed": [text, -1.5], "number": [-1.5, 2]})
    assert as_text(text) == safe
    assert with_safe_text(frame).iloc[0].tolist() == [safe, safe, -1.5]
    assert with_safe_text(frame).iloc[1].tolist()[1:] == [-1.5, 2]
