"""Locks, reopening, superseded and stale closings, and files that were changed after they were stored."""

import os
import zipfile
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest

from closebook.actuarial.errors import InputError, IntegrityError
from closebook.records import store as storing
from closebook.records.archive import write_archive
from closebook.records.restore import restore
from closebook.records.sign_off import lock, reopen, sign
from closebook.records.verify import verify
from closebook.records.versions import Versions, describe_consequences
from closebook.records.workspace import Workspace
from support import records
from support.records import store, unpack

pytestmark = pytest.mark.slow

Q4, Q1, Q2 = "2025-12-31", "2026-03-31", "2026-06-30"


@pytest.fixture
def workspace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    store(Workspace(tmp_path))
    return Workspace(tmp_path)


def statuses(workspace):
    versions = Versions(workspace.trail().events)
    return [versions.status(each) for each in workspace.ids()]


def last_run_warnings(workspace):
    trail = workspace.trail()
    return " ".join(describe_consequences(trail.events, trail.of("run")[-1]))


def test_a_new_signature_supersedes_the_old_and_makes_all_that_stands_on_it_stale(workspace, closebook):
    sign(workspace, Q4, by="Ann")
    store(workspace, Q2, previous=store(workspace, Q1, previous=f"{Q4}/v1"))
    store(workspace, reason="what if")
    assert f"would supersede it, and make these stale: {Q1}/v1, {Q2}/v1" in last_run_warnings(workspace)
    assert statuses(workspace) == ["signed", "prepared", "prepared", "prepared"]
    for command in (("show", "2025Q4"), ("export", "2025Q4/v2", "--csv", "out")):
        assert f"{Q4}/v2 is not signed. The version that counts is {Q4}/v1" in closebook(*command).err
    assert closebook("show", "2025Q4/v1").err == ""

    warnings = closebook("sign", "2025Q4/v2", "--by", "Bob").err
    assert f"supersedes {Q4}/v1, which Ann signed" in warnings
    assert f"{Q1}/v1, {Q2}/v1" in warnings
    assert closebook("list", "--format", "csv").table()["status"].tolist() == ["superseded", "signed", "stale", "stale"]
    store(workspace, Q1, reason="again", previous=f"{Q4}/v2")
    assert statuses(workspace) == ["superseded", "signed", "superseded", "prepared", "stale"]


def test_a_lock_makes_a_version_final_until_it_is_reopened(workspace):
    with pytest.raises(InputError, match="is not signed"):
        lock(workspace, Q4)
    sign(workspace, Q4, by="Ann")
    sign(workspace, store(workspace, reason="later"), by="Ann")
    lock(workspace, "2025Q4/v1")
    assert [workspace.resolve(name) for name in ("2025Q4", "latest", "2025Q4/v2")] == [f"{Q4}/v{n}" for n in (1, 1, 2)]
    store(workspace, Q1, previous=f"{Q4}/v1")
    assert statuses(workspace) == ["locked", "superseded", "prepared"]
    for refused in (
        lambda: store(workspace, reason="third"),
        lambda: sign(workspace, f"{Q4}/v2", by="Bob"),
        lambda: lock(workspace, f"{Q4}/v2"),
    ):
        with pytest.raises(InputError, match=f"{Q4} is locked"):
            refused()
    with pytest.raises(InputError, match="--reason"):
        reopen(workspace, Q4, reason=" ")
    assert f"{Q1}/v1" in reopen(workspace, "2025Q4", reason="late claim").warnings[0]
    assert statuses(workspace) == ["superseded", "signed", "stale"]
    with pytest.raises(InputError, match="not locked"):
        reopen(workspace, Q4, reason="again")
    assert verify(workspace).faults == ()


def test_quarters_closed_out_of_order(workspace):
    store(workspace, Q2, previous=f"{Q4}/v1")
    store(workspace, Q1, previous=f"{Q4}/v1")
    assert f"{Q2}/v1 was closed before this earlier date" in last_run_warnings(workspace)
    store(workspace, Q1, reason="again", previous=f"{Q4}/v1")
    assert last_run_warnings(workspace) == ""
    store(workspace, reason="again")
    assert f"stand on {Q4}/v1: {Q1}/v2, {Q2}/v1" in last_run_warnings(workspace)
    assert statuses(workspace) == ["superseded", "prepared", "superseded", "stale", "stale"]


@pytest.mark.parametrize("signatures", [[("v1", "Ann Lee"), ("v1", "ann  lee")], [("v1", "Ann"), ("v2", "Bob")]])
def test_of_two_commands_at_once_that_exclude_each_other_one_is_refused(workspace, signatures):
    store(workspace, reason="again")
    start = Barrier(2)

    def attempt(version, name):
        start.wait()
        return sign(workspace, f"{Q4}/{version}", by=name, lock=True)

    with ThreadPoolExecutor(2) as pool:
        errors = [each.exception() for each in [pool.submit(attempt, *each) for each in signatures]]
    assert sorted(type(each).__name__ for each in errors) == ["InputError", "NoneType"]
    assert [event.action for event in workspace.trail().events] == ["run", "run", "sign", "lock"]


def test_a_lock_that_comes_during_a_run_holds(workspace, monkeypatch):
    def lock_first(*arguments):
        sign(workspace, Q4, by="Ann", lock=True)
        storing.store_closing(*arguments)

    monkeypatch.setattr(records, "store_closing", lock_first)
    with pytest.raises(InputError, match="is locked"):
        store(workspace, reason="too late")
    assert (workspace.ids(), verify(workspace).faults) == ([f"{Q4}/v1"], ())


def test_a_workspace_of_the_first_release_is_locked_and_its_workbook_restored(tmp_path, monkeypatch, closebook):
    workspace = unpack("format-1.zip", tmp_path)
    monkeypatch.chdir(tmp_path)
    assert closebook("lock", "2025Q4").code == 0
    assert closebook("list", "--format", "csv").table()["status"].tolist() == ["locked", "signed"]
    refused = closebook("run", "closing.toml", "--valuation", "2025Q4", "--reason", "again")
    assert (refused.code, "is locked" in refused.err) == (2, True)
    assert f"{Q1}/v1" in closebook("reopen", "2025Q4", "--reason", "late claim").err
    for name in ("results.xlsx", "report.html", "quality.html", "failing_rows.csv"):
        (workspace.folder(f"{Q4}/v1") / name).write_bytes(b"edited")
    assert [closebook(*each).code for each in (["verify"], ["restore", "2025Q4"], ["verify"])] == [4, 0, 0]
    assert zipfile.is_zipfile(workspace.folder(f"{Q4}/v1") / "results.xlsx")


def test_only_what_the_tables_give_is_restored(workspace):
    folder = workspace.folder(f"{Q4}/v1")
    with pytest.raises(InputError, match="nothing to restore"):
        restore(workspace, Q4, lambda closing, name: b"new")
    (folder / "report.html").write_bytes(b"my notes")
    assert f"closebook restore {Q4}/v1" in verify(workspace).faults[0]
    (restored,) = restore(workspace, Q4, lambda closing, name: b"new")
    assert (restored.kept.read_bytes(), restored.path.read_bytes(), verify(workspace).faults) == (
        b"my notes",
        b"new",
        (),
    )
    (folder / "report.html").write_bytes(b"more notes")
    (folder / "tables/summary.parquet").write_bytes(b"")
    with pytest.raises(IntegrityError, match="Only a backup"):
        restore(workspace, Q4, lambda closing, name: b"new")


@pytest.mark.parametrize("pattern", ["audit.jsonl", "audit.head", "inputs/*", "closings/*/v1/manifest.json"])
def test_converted_line_ends_are_named(workspace, pattern):
    (path,) = workspace.root.glob(pattern)
    path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    (fault,) = verify(workspace).faults
    assert f"{path.name} was changed: only its line ends were converted" in fault


def test_list_and_show_warn_of_a_broken_trail(workspace, closebook):
    sign(workspace, Q4, by="Ann")
    workspace.log.write_bytes(workspace.log.read_bytes().replace(b"Ann", b"Bob"))
    assert all("audit trail is broken" in closebook(*each).err for each in (["list"], ["show", Q4]))


def test_a_read_only_workspace_is_archived(workspace, tmp_path_factory, monkeypatch):
    elsewhere, before = tmp_path_factory.mktemp("auditor"), workspace.log.read_bytes()
    assert workspace.is_writable
    open_file = os.open

    def refuse_writing(path, flags, *others, **named):
        # Permissions do not hold back the root user, as whom the tests may run.
        if str(path).startswith(str(workspace.root)) and flags & (os.O_WRONLY | os.O_RDWR):
            raise PermissionError(13, "Permission denied", str(path))
        return open_file(path, flags, *others, **named)

    monkeypatch.setattr(os, "open", refuse_writing)
    event = write_archive(workspace, Q4, elsewhere / "closing.zip")
    zipfile.ZipFile(elsewhere / "closing.zip").extractall(elsewhere / "unpacked")
    found = verify(Workspace(elsewhere / "unpacked"), event.hash)
    assert (found.faults, found.is_archive, workspace.log.read_bytes()) == ((), True, before)
