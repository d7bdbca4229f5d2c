"""A workspace of format 1, as support/pin_format.py stored it, opens whole."""

import io
import zipfile
from pathlib import Path

import pandas as pd
import pytest

from closebook import open_closing
from closebook.records.tables import content_hash

HEAD = "ead1ad6fe5e106fdc5f14f93234bf21d5192cd525ff7f4e7de64808af708d9b3"
IDS = ("2025-12-31/v1", "2026-03-31/v1")


@pytest.fixture
def pinned(tmp_path, monkeypatch):
    with zipfile.ZipFile(Path(__file__).with_name("format-1.zip")) as archive:
        archive.extractall(tmp_path)
    monkeypatch.chdir(tmp_path)


pytestmark = pytest.mark.usefixtures("pinned")


def test_its_trail_and_files_are_intact(closebook):
    result = closebook("verify", "--head", HEAD)
    assert (result.code, "2 closings" in result.out) == (0, True), result.err


@pytest.mark.slow
@pytest.mark.parametrize("closing_id", IDS)
def test_every_table_reads_back_as_it_was_stored(closing_id):
    closing = open_closing(closing_id)
    assert closing.manifest.format_version == 1
    assert closing.settings.solvency.ulae_ratio == 0.03
    assert {"summary", "triangles", "estimates", "cash_flows", "backtest", "quality"} <= closing.manifest.tables.keys()
    for name, stored in closing.manifest.tables.items():
        assert content_hash(closing.tables[name][list(stored.columns)]) == stored.sha256, name


@pytest.mark.slow
def test_the_commands_read_it(closebook):
    assert closebook("show", "latest", "--format", "csv").table()["paid"].tolist() == [3_761_803.83]
    assert closebook("log", "--action", "sign", "--format", "csv").table()["user"].tolist() == ["reviewer"] * 2
    for arguments in (("diff", *IDS), ("explain", "latest", "Motor liability"), ("export", "latest", "--csv", "out")):
        assert closebook(*arguments).code == 0, arguments


@pytest.mark.slow
def test_it_reruns_on_the_closing_that_it_opened_on(closebook, prefect_api):
    """Another processor may change the last digits, so the tables need not be identical."""
    result = closebook("rerun", "latest", "--format", "csv")
    assert result.code in (0, 4), result.err
    moved = pd.read_csv(io.StringIO(result.out)).query("what in ('summary', 'analysis_of_change')")
    assert (pd.to_numeric(moved["change"]).abs() < 1).all(), moved
