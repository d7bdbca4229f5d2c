import errno
import json
import os
import signal
import sys
import zipfile
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from itertools import count
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from closebook.actuarial.errors import InputError, IntegrityError
from closebook.records.archive import write_archive
from closebook.records.audit import Event, matching
from closebook.records.compare import changed_values, differences
from closebook.records.sign_off import sign, standing_versions
from closebook.records.store import append, store_check
from closebook.records.tables import content_hash
from closebook.records.verify import verify
from closebook.records.workspace import Workspace
from support.records import store

pytestmark = pytest.mark.slow


@pytest.fixture
def workspace(tmp_path):
    workspace = Workspace(tmp_path / "book")
    workspace.root.mkdir()
    store(workspace)
    store_check(workspace, Event("blocked", "2026-03-31"), {"quality.html": b"<p>blocked</p>"})
    store(workspace, "2026-03-31", 120.0, previous="2025-12-31/v1")
    sign(workspace, "2025-12-31", by="reviewer")
    return workspace


def test_a_stored_closing_reads_back(workspace):
    closing = workspace.open("2025Q4")
    assert closing.tables["summary"]["reserve"].tolist() == [100, 5]
    assert closing.tables["estimates"].empty
    assert content_hash(closing.tables["summary"]) == closing.manifest.tables["summary"].sha256
    assert workspace.resolve("latest") == "2026-03-31/v1"
    with pytest.raises(InputError, match='Did you mean "2025-12-31/v1"'):
        workspace.open("2025-12-31/v2")


def test_a_second_version_needs_a_reason_and_leaves_the_first(workspace):
    with pytest.raises(InputError, match="--reason"):
        store(workspace)
    assert store(workspace, reserve=90.0, reason="late invoice") == "2025-12-31/v2"
    assert workspace.open("2025-12-31/v1").tables["summary"]["reserve"][0] == 100
    assert not verify(workspace).faults


def test_a_closing_opens_on_the_signed_version_else_the_latest(workspace):
    store(workspace, reason="again")
    store(workspace, "2026-03-31", reason="again")
    assert standing_versions(workspace.trail(), date(2026, 6, 30)) == [
        ("2025-12-31/v1", True),
        ("2026-03-31/v2", False),
    ]
    assert standing_versions(workspace.trail(), date(2025, 12, 31)) == []


def test_the_preparer_signs_only_by_saying_so(workspace):
    with pytest.raises(InputError, match="--by NAME"):
        sign(workspace, "latest", by="Preparer")
    sign(workspace, "latest", by="preparer", own_work=True)
    assert workspace.trail().of("sign")[-1].details["own_work"]


def test_one_changed_byte_in_any_stored_file_is_named(workspace):
    stored = [path for name in ("closings", "inputs", "checks") for path in (workspace.root / name).rglob("*")]
    files = [path for path in (*stored, workspace.log, workspace.head) if path.is_file()]
    assert len(files) == 11
    for path in files:
        original = path.read_bytes()
        for position in {0, len(original) // 3, len(original) // 2, len(original) - 1}:
            path.write_bytes(original[:position] + bytes([original[position] ^ 1]) + original[position + 1 :])
            assert path.relative_to(workspace.root).as_posix() in " ".join(verify(workspace).faults), (path, position)
        path.write_bytes(original)
    assert not verify(workspace).faults


def test_a_deleted_closing_and_an_added_file_are_named(workspace):
    workspace.folder("2025-12-31/v1").rename(workspace.root / "elsewhere")
    (workspace.folder("2026-03-31/v1") / "notes.txt").write_text("x")
    (workspace.folder("2026-03-31/v1") / "~$results.xlsx").write_text("Excel's lock")
    assert verify(workspace).faults == (
        "closings/2025-12-31/v1 was deleted.",
        "closings/2026-03-31/v1/notes.txt was added after the closing was stored.",
    )
    assert store(workspace, reason="again") == "2025-12-31/v2"


@pytest.mark.parametrize(
    ("damage", "finding"),
    [
        (lambda lines: lines[1:], "line 1: event 2 stands where event 1"),
        (lambda lines: [lines[0], *lines[2:]], "line 2: event 3 stands where event 2"),
        (lambda lines: [lines[1], lines[0], *lines[2:]], "reordered"),
        (lambda lines: lines[:-1], "ends at event 3, but audit.head counts 4"),
        (lambda lines: [*lines[:-1], lines[-1][:-20]], "line 4: the event is cut short"),
        (lambda lines: [], "ends at event 0"),
    ],
)
def test_a_damaged_trail_is_named_and_takes_no_more_events(workspace, damage, finding):
    workspace.log.write_bytes(b"".join(damage(workspace.log.read_bytes().splitlines(keepends=True))))
    assert finding in verify(workspace).faults[0]
    with pytest.raises(IntegrityError, match="backup"):
        append(workspace, Event("check", "2026-06-30"))


def test_a_head_kept_elsewhere_exposes_a_trail_rewritten_whole(workspace):
    head = workspace.trail().head
    assert not verify(workspace, head).faults
    events = workspace.trail().events[:-1]
    workspace.log.unlink(), workspace.head.unlink()
    append(workspace, *events)
    assert not verify(workspace).faults
    assert "rewritten" in verify(workspace, head).faults[0]


def test_a_changed_table_is_not_read_and_not_signed(workspace):
    path = workspace.folder("2026-03-31/v1") / "tables" / "summary.parquet"
    path.write_bytes((workspace.folder("2025-12-31/v1") / "tables" / "summary.parquet").read_bytes())
    with pytest.raises(IntegrityError, match=r"summary\.parquet"):
        workspace.open("latest").tables["summary"]
    with pytest.raises(IntegrityError, match=r"summary\.parquet"):
        sign(workspace, "latest", by="reviewer")


def test_a_newer_format_is_refused(workspace):
    path = workspace.folder("2026-03-31/v1") / "manifest.json"
    path.write_text(json.dumps({"format_version": 2}))
    with pytest.raises(InputError, match=r"format 2.*Upgrade"):
        workspace.open("latest")
    append(workspace, Event("check", "2026-06-30", format_version=2))
    with pytest.raises(InputError, match=r"format 2.*Upgrade"):
        workspace.trail()


def test_the_log_filters(workspace):
    def sequences(actions=(), closing="", user="", since=""):
        return [event.sequence for event in matching(workspace.trail(), actions, closing, user, since)]

    assert sequences(["run"]) == [1, 3]
    assert sequences(closing="2026Q1") == [2, 3]
    assert sequences(user="Reviewer") == [4]
    assert sequences(since="2999-01-01") == []
    with pytest.raises(InputError, match='Did you mean "sign"'):
        sequences(["signed"])


def test_an_archive_verifies_alone_and_misses_no_file(workspace, tmp_path):
    store(workspace, "2026-06-30")
    export = write_archive(workspace, "2026-03-31", tmp_path / "closing.zip")
    zipfile.ZipFile(tmp_path / "closing.zip").extractall(tmp_path / "auditor")
    unpacked = Workspace(tmp_path / "auditor")
    found = verify(unpacked, export.hash)
    assert (found.faults, found.closings, found.is_archive) == ((), ("2025-12-31/v1", "2026-03-31/v1"), True)
    next(unpacked.root.glob("inputs/*")).unlink()
    assert "was deleted" in verify(unpacked).faults[0]


def test_diff_names_inputs_settings_and_figures(workspace):
    store(workspace, "2026-03-31", 125.0, "tail", methods={"chain_ladder": {"tail": 1.1}}, segments={"Fire": {}})
    found = differences(workspace.open("2026-03-31/v1"), workspace.open("2026-03-31/v2")).set_index("item")
    assert found.loc["Motor: reserve"].tolist() == ["summary", 120, 125, 5]
    assert found.loc["methods.chain_ladder.tail", ["before", "after"]].tolist() == ["1.0", "1.1"]
    assert found.loc["claims.csv", "what"] == "input"
    assert not found.index.str.startswith("segments.").any()


def test_equality_is_exact_and_an_empty_value_is_not_zero():
    before = pd.DataFrame({"segment": ["a", "b", "c"], "reserve": [1.0, np.nan, np.nan]})
    after = pd.DataFrame({"segment": ["a", "b", "d"], "reserve": [np.nextafter(1, 2), 0.0, np.nan]})
    assert changed_values("summary", before, after)["item"].tolist() == ["a: reserve", "b: reserve", "c: row", "d: row"]
    assert changed_values("summary", before, before).empty
    assert content_hash(before) != content_hash(before.fillna(0.0))


def at_write(number, act, patch):
    """Act at one step of the writing: each flush and each rename is a step."""
    steps = count()

    def guarded(original):
        def call(*arguments, **keywords):
            if next(steps) == number:
                act()
            return original(*arguments, **keywords)

        return call

    patch(os, "fsync", guarded(os.fsync))
    patch(Path, "replace", guarded(Path.replace))


def assert_whole(workspace):
    """The new closing is there in full or not at all, and the next run needs no repair."""
    assert not verify(workspace).faults
    assert workspace.ids()[:2] == ["2025-12-31/v1", "2026-03-31/v1"]
    stored = len(workspace.ids())
    store(workspace, "2026-06-30", reason="again")
    assert not verify(workspace).faults
    assert len(workspace.ids()) == stored + 1
    return stored


@pytest.mark.skipif(sys.platform == "win32", reason="needs fork")
def test_a_kill_at_any_step_of_the_write_leaves_the_workspace_whole(workspace):
    committed, before = set(), 2
    for step in count():
        if (child := os.fork()) == 0:
            try:
                at_write(step, lambda: os.kill(os.getpid(), signal.SIGKILL), setattr)
                store(workspace, "2026-06-30", float(step), reason="killed")
            finally:
                os._exit(0)
        if not os.WIFSIGNALED(os.waitpid(child, 0)[1]):
            break
        stored = assert_whole(workspace)
        committed.add(stored > before)
        before = stored + 1
    assert committed == {False, True}


def test_a_full_disk_at_any_step_of_the_write_leaves_the_workspace_whole(workspace, monkeypatch):
    filled = []

    def fill():
        filled.append(step)
        raise OSError(errno.ENOSPC, "No space left on device")

    for step in count():
        with monkeypatch.context() as patched:
            at_write(step, fill, patched.setattr)
            try:
                store(workspace, "2026-06-30", float(step), reason="full")
            except OSError as error:
                assert error.errno == errno.ENOSPC
        if step not in filled:
            break
        assert_whole(workspace)
    assert len(filled) > 10


def test_runs_at_once_take_turns(workspace):
    with ThreadPoolExecutor(3) as pool:
        ids = list(pool.map(lambda _: store(workspace, "2026-06-30", reason="together"), range(3)))
    assert sorted(ids) == ["2026-06-30/v1", "2026-06-30/v2", "2026-06-30/v3"]
    assert not verify(workspace).faults


def test_a_head_that_was_cut_short_is_a_mistake_and_accuses_nobody(workspace):
    with pytest.raises(InputError, match="all 64 characters"):
        verify(workspace, workspace.trail().head[:12])


def test_an_unknown_closing_names_the_folder_in_full(workspace, monkeypatch):
    monkeypatch.chdir(workspace.root)
    with pytest.raises(InputError, match=r"in .+book\. "):
        Workspace(Path()).resolve("2019-12-31")
