"""closebook export --journal."""

from datetime import date, datetime

import openpyxl
import pytest

from closebook.records.store import exclusive, next_version, store_closing
from closebook.records.workspace import Workspace
from closebook.schemas.manifest import Closing
from closebook.schemas.settings.closing import parse_settings
from closebook.schemas.tables.catalogue import assemble
from closebook.schemas.tables.journal import JOURNAL
from support.records import manifest_of, store

pytestmark = pytest.mark.slow


def store_journal(workspace, valuation="2025-12-31", previous=None):
    rows = JOURNAL.rows(
        basis="local",
        segment="Motor",
        unit="=North",
        entry="movement",
        role=["ibnr", "claims_expense"],
        account=["0321", "6100"],
        debit=[0, 1234.5],
        credit=[1234.5, 0],
    )
    settings = parse_settings({"claims": {"file": "x.csv"}, "currency": "EUR", "journal": {}})
    with exclusive(workspace):
        version = next_version(workspace, date.fromisoformat(valuation), "again")
        manifest = manifest_of(settings, valuation, version=version, previous=previous)
        store_closing(workspace, Closing(manifest, assemble([rows])), {}, [])
    return manifest.id


@pytest.fixture
def workspace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    store_journal(workspace := Workspace(tmp_path))
    return workspace


def test_a_text_file_has_two_decimals_and_is_an_audit_event(closebook, workspace):
    result = closebook("export", "latest", "--journal", "j.csv", "--locale", "fr")
    assert (result.code, "Warning" in result.err) == (0, False)
    assert (workspace.root / "j.csv").read_text(encoding="utf-8-sig").splitlines()[:2] == [
        "basis;segment;unit;entry;role;account;debit;credit;date;currency;closing",
        "local;Motor;'=North;movement;ibnr;0321;0,00;1234,50;2025-12-31;EUR;2025-12-31/v1",
    ]
    event = workspace.trail().events[-1]
    assert (event.action, event.details["form"], list(event.details["sha256"])) == ("export", "journal", ["j.csv"])


def test_a_workbook_keeps_accounts_and_units_as_text(closebook, workspace):
    assert closebook("export", "latest", "--journal", "j.xlsx").code == 0
    row = openpyxl.load_workbook(workspace.root / "j.xlsx")["Journal"][2]
    assert [cell.value for cell in row[2:9]] == [
        "=North",
        "movement",
        "ibnr",
        "0321",
        0,
        1234.5,
        datetime(2025, 12, 31),
    ]
    assert row[2].data_type == "s"


def test_a_period_that_has_been_exported_is_warned_of(closebook, workspace):
    closebook("export", "latest", "--journal", "1.csv")
    assert "Post it only once" in closebook("export", "latest", "--journal", "2.csv").err
    second = store_journal(workspace)
    store_journal(workspace, "2026-03-31", previous=second)
    assert f"post the journal of {second} first" in " ".join(
        closebook("export", "latest", "--journal", "3.csv").err.split()
    )
    assert "reverse it first" in closebook("export", second, "--journal", "4.csv").err


def test_a_closing_without_a_journal_and_an_unknown_kind_of_file_are_refused(closebook, workspace):
    assert "end its name in .csv" in closebook("export", "latest", "--journal", "j.pdf").err
    result = closebook("export", store(workspace, "2026-03-31"), "--journal", "j.csv")
    assert (result.code != 0, "Add [journal]" in result.err, list(workspace.root.glob("j.*"))) == (True, True, [])
