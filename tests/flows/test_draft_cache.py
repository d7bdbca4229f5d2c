"""Whatever becomes of the inputs or of the cache, a draft gives the tables of one that was computed afresh."""

import os
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import pytest

import closebook
from closebook.actuarial.errors import InputError
from closebook.records import cache
from closebook.records.tables import content_hash
from closebook.tasks.graph import Task
from support.commands import YEAR_END, small_workspace

pytestmark = pytest.mark.slow

TABLES = ("booked", "summary", "triangles", "data_directory")
JUDGEMENT = {"selection": {"methods": ["chain_ladder"]}}
READING = {"Read", "Check the inputs"}


def draft(settings):
    return closebook.draft(settings, YEAR_END)


def hashes(drafted, names=TABLES):
    return {name: content_hash(drafted.table(name)) for name in names}


def cached_files(settings):
    return sorted(settings.parent.glob(".closebook/cache/*/*"))


def afresh(settings):
    shutil.rmtree(settings.parent / ".closebook", ignore_errors=True)
    return draft(settings)


def change_a_payment(settings):
    """The file keeps its size and its time."""
    path = settings.parent / "data" / "2025Q4" / "claims.csv"
    before, lines = path.stat(), path.read_bytes().split(b"\n")
    column = lines[0].split(b",").index(b"paid")
    row = next(row for row in range(1, len(lines)) if lines[row].split(b",")[column].startswith(b"1"))
    cells = lines[row].split(b",")
    cells[column] = b"2" + cells[column][1:]
    lines[row] = b",".join(cells)
    path.write_bytes(b"\n".join(lines))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert path.stat().st_size == before.st_size


@pytest.fixture(scope="module")
def drafted_once(tmp_path_factory):
    folder = tmp_path_factory.mktemp("drafts") / "workspace"
    settings = small_workspace(folder, valuations=(YEAR_END,), segments=1)
    right = hashes(draft(settings))
    return settings, shutil.copytree(folder, folder.with_name("kept")), right


@pytest.fixture
def settings(drafted_once):
    """A workspace in which one draft has filled the cache."""
    settings, kept, _ = drafted_once
    shutil.rmtree(settings.parent)
    shutil.copytree(kept, settings.parent)
    return settings


@pytest.fixture
def right(drafted_once):
    return drafted_once[2]


@pytest.fixture
def ran(monkeypatch):
    """The titles of the tasks that run."""
    titles, run = [], Task.run
    monkeypatch.setattr(Task, "run", lambda task, *given: titles.append(task.title) or run(task, *given))
    return titles


def test_a_second_draft_runs_no_task_and_has_every_table(settings, ran):
    first = afresh(settings)
    first.write_report()
    expected = hashes(first, first.tables)
    ran.clear()
    second = draft(settings)
    second.write_report()
    assert hashes(second, second.tables) == expected
    assert ran == []


def test_a_second_draft_on_another_judgement_does_not_read_the_extracts(settings, right, ran):
    settings.write_text(settings.read_text() + '[selection]\nmethods = ["chain_ladder"]\n')
    found = hashes(draft(settings))
    assert "Selection" in ran
    assert not READING & set(ran)
    assert found == hashes(afresh(settings)) != right


def test_another_quality_setting_screens_again_without_reading(settings, ran):
    settings.write_text(settings.read_text() + "[quality]\nmateriality = 0.02\n")
    found = hashes(draft(settings), ["quality_examples", "booked"])
    assert READING & set(ran) == {"Check the inputs"}
    assert found == hashes(afresh(settings), found)


def test_a_judgement_laid_over_writes_nothing(settings):
    before = cached_files(settings)
    found = hashes(draft(settings).with_settings(JUDGEMENT))
    assert cached_files(settings) == before
    assert found == hashes(afresh(settings).with_settings(JUDGEMENT))


def test_what_the_demo_reads_is_cached(demo_workspace, tmp_path, ran):
    """Fails if the inputs or their checks gain a field that the cache cannot hold."""
    folder = shutil.copytree(demo_workspace, tmp_path / "demo")
    closebook.draft(folder / "closing.toml", "2026-03-31")
    ran.clear()
    again = closebook.draft(folder / "closing.toml", "2026-03-31")
    assert ran == []
    again.with_settings({"quality": {"materiality": 0.02}})
    assert ran == ["Check the inputs"]


def test_a_changed_file_is_read_again_though_its_size_and_time_are_the_same(settings, right):
    change_a_payment(settings)
    found = hashes(draft(settings))
    assert found["booked"] != right["booked"]
    assert found == hashes(afresh(settings))


def test_an_open_draft_keeps_its_inputs_and_the_next_one_sees_the_change(settings, right):
    opened = draft(settings)
    change_a_payment(settings)
    shutil.rmtree(settings.parent / ".closebook")
    assert hashes(opened) == right
    assert hashes(opened.with_settings({})) == hashes(afresh(settings)) != right


def test_a_file_that_changes_while_it_is_read_is_refused_and_not_cached(settings, monkeypatch):
    run = Task.run
    monkeypatch.setattr(Task, "run", lambda task, *given: change_a_payment(settings) or run(task, *given))
    with pytest.raises(InputError, match="has changed since this draft was opened"):
        afresh(settings)
    assert cached_files(settings) == []


DAMAGE = {
    "truncated": lambda content, other: content[: len(content) // 2],
    "flipped byte": lambda content, other: content[:-9] + bytes([content[-9] ^ 1]) + content[-8:],
    "wrong JSON": lambda content, other: b'{"rows": []}',
    "another entry": lambda content, other: other,
}


@pytest.mark.parametrize(
    ("damage", "part"),
    [
        ("truncated", ""),
        ("flipped byte", ".rows"),
        ("flipped byte", ".value"),
        ("wrong JSON", ".reads"),
        ("another entry", ".rows"),
    ],
)
def test_a_damaged_cache_is_computed_again_and_repaired(settings, right, ran, damage, part):
    files = [path for path in cached_files(settings) if path.name.endswith(part)]
    contents = [path.read_bytes() for path in files]
    for place, path in enumerate(files):
        path.write_bytes(DAMAGE[damage](contents[place], contents[place - 1]))
    assert hashes(draft(settings)) == right
    assert ran
    ran.clear()
    assert hashes(draft(settings)) == right
    assert ran == []


def test_changed_code_does_not_use_the_cache(settings, monkeypatch, ran):
    monkeypatch.setattr(cache, "_SOURCE", "another checkout")
    draft(settings)
    assert set(ran) == READING


def test_two_threads_draft_at_once(settings, right):
    judged = hashes(afresh(settings).with_settings(JUDGEMENT))
    shutil.rmtree(settings.parent / ".closebook")
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(lambda _: hashes(draft(settings)), range(2))) == [right, right]
        shared = draft(settings)
        assert list(pool.map(hashes, [shared.with_settings(JUDGEMENT), shared])) == [judged, right]


def test_two_processes_draft_at_once(settings, right, ran):
    """The inputs are screened beforehand, which spares each process the loading of Great Expectations."""
    afresh(settings)
    ran.clear()
    script = (
        "import sys, closebook; from closebook.records.tables import content_hash\n"
        f"print(content_hash(closebook.draft(sys.argv[1], '{YEAR_END}').table('summary')))"
    )
    command = [sys.executable, "-c", script, settings]
    processes = [subprocess.Popen(command, stdout=subprocess.PIPE, text=True) for _ in range(2)]
    assert [each.communicate()[0].strip() for each in processes] == [right["summary"]] * 2
    assert hashes(draft(settings)) == right
    assert ran == []


@contextmanager
def read_only(folder):
    """Permissions do not bind root, who becomes another user for the while."""
    paths, is_root = [folder, *folder.rglob("*")], os.geteuid() == 0
    for path in paths:
        path.chmod(0o555)
    if is_root:
        os.seteuid(65534)
    try:
        with pytest.raises(PermissionError):
            (folder / "probe").touch()
        yield
    finally:
        if is_root:
            os.seteuid(0)
        for path in paths:
            path.chmod(0o755)


@pytest.mark.skipif(os.name != "posix", reason="It sets POSIX permissions.")
def test_a_read_only_workspace_is_drafted_with_or_without_a_cache(settings, right, ran):
    with tempfile.TemporaryDirectory() as name:
        copy = shutil.copytree(settings.parent, Path(name), dirs_exist_ok=True, ignore=lambda *_: [".closebook"])
        with read_only(copy):
            assert hashes(draft(copy / settings.name)) == right
        assert not (copy / ".closebook").exists()
        draft(copy / settings.name)
        ran.clear()
        with read_only(copy):
            assert hashes(draft(copy / settings.name)) == right
        assert not READING & set(ran)
