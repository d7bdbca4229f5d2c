"""The report names its settings, and it and the quality report lead to each other."""

import hashlib

import pytest

import closebook
from closebook.records.workspace import Workspace
from closebook.report.quality_page import quality_page
from support.commands import small_workspace
from support.gate import Gate, cells, segments
from support.report import text_of

pytestmark = pytest.mark.slow


def test_a_stored_closing_names_its_settings_and_links_its_two_pages(demo_workspace):
    workspace = Workspace(demo_workspace)
    folder = workspace.folder(workspace.ids()[-1])
    report, quality = ((folder / name).read_text(encoding="utf-8") for name in ("report.html", "quality.html"))
    stored = hashlib.sha256((folder / "settings.toml").read_bytes()).hexdigest()
    assert f"closing.toml, stored as settings.toml Their SHA-256 {stored}" in text_of(report, "provenance")
    assert 'href="quality.html#quality"' in report and 'href="report.html#quality"' in quality


@pytest.mark.parametrize("paid", ["1 ? 3 / -1 2 / 1", "1 2 3 / 1 2 / 1"])
def test_the_gate_alone_links_to_no_report(tmp_path, paid):
    gate = Gate(tmp_path, "triangles.cumulative = true\n", triangles=segments(Motor=cells(2022, paid=paid)))
    assert "report.html" not in quality_page("Motor", gate.context.valuation, gate.tables)


def test_a_changed_draft_does_not_claim_the_file_as_its_settings(tmp_path):
    draft = closebook.draft(small_workspace(tmp_path, segments=1), "2025Q4")
    assert draft.manifest.settings_file.name == "closing.toml"
    assert draft.with_settings({"seed": 5}).manifest.settings_file is None
