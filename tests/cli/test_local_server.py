"""The private Prefect server: whom it answers, what it ignores, and how it fails."""

import os
import subprocess
import sys
from pathlib import Path

import httpx
import numpy as np
import pytest

from closebook.actuarial.errors import ClosebookError
from closebook.cli import local_server
from closebook.records.workspace import Workspace
from support.commands import in_new_process, small_workspace

pytestmark = pytest.mark.slow


def test_the_server_answers_only_to_its_secret_and_its_own_origin(prefect_api):
    secret = tuple(os.environ["PREFECT_API_AUTH_STRING"].split(":"))
    with httpx.Client(base_url=prefect_api, trust_env=False, timeout=60) as api:
        answers = [api.post("/artifacts/filter", json={}, auth=auth) for auth in (None, (secret[0], "wrong"), secret)]
        assert [answer.status_code for answer in answers] == [401, 401, 200]
        own = prefect_api.removesuffix("/api")
        for origin, allowed in ((own, own), ("http://127.0.0.1:1", None)):
            answer = api.get("/hello", auth=secret, headers={"Origin": origin})
            assert answer.headers.get("access-control-allow-origin") == allowed


def test_a_server_that_wants_credentials_names_the_variable(closebook, prefect_api, tmp_path):
    from prefect.settings import PREFECT_API_AUTH_STRING, temporary_settings

    with temporary_settings({PREFECT_API_AUTH_STRING: ""}):
        result = closebook("check", small_workspace(tmp_path, segments=1), "--valuation", "2025Q4")
    assert result.code == 2
    assert "Set PREFECT_API_AUTH_STRING" in result.err


def test_running_out_of_memory_gives_one_line(closebook, prefect_api, tmp_path, monkeypatch):
    monkeypatch.setattr("closebook.tasks.data.read_inputs", lambda *_, **__: np.empty(2**60, np.int8))
    result = closebook("run", small_workspace(tmp_path, segments=1), "--valuation", "2025Q4")
    _, line = result.err.splitlines()
    assert result.code == 1
    assert line.startswith("Error: out of memory.")
    assert [event.action for event in Workspace(tmp_path).trail().events] == ["failed"]


def test_neither_a_profile_nor_default_retries_apply(tmp_path):
    settings = small_workspace(tmp_path, segments=1)
    with (tmp_path / "data/2025Q4/claims.csv").open("a") as extract:
        extract.write("X1,Motor liability,2025-12-30,2025-01-01,5,0,open\n")
    profiles = tmp_path / "profiles.toml"
    profiles.write_text(
        'active = "team"\n[profiles.team]\nPREFECT_SERVER_API_AUTH_STRING = "team:word"\n'
        'PREFECT_SERVER_API_BASE_PATH = "/elsewhere"\nPREFECT_TASK_DEFAULT_RETRIES = 2\n'
    )
    environment = {"PREFECT_PROFILES_PATH": str(profiles), "PREFECT_FLOW_DEFAULT_RETRIES": "2"}
    result = in_new_process("run", settings, "--valuation", "2025Q4", **environment)
    assert result.code == 3, result.err
    assert [event.action for event in Workspace(tmp_path).trail().events] == ["blocked"]


@pytest.mark.parametrize(
    ("program", "seconds", "message"),
    [
        ("import time; time.sleep(60)", 0.1, "gave no answer"),
        ("raise SystemExit('no disk')", 60, "not start.\nno disk"),
    ],
)
def test_a_server_that_hangs_or_dies_is_an_error(monkeypatch, program, seconds, message):
    monkeypatch.setattr(os, "environ", dict(os.environ))
    monkeypatch.setattr(local_server, "_command", lambda *_: [sys.executable, "-c", program])
    monkeypatch.setattr(local_server, "_START_SECONDS", seconds)
    monkeypatch.setattr(local_server, "_STOP_SECONDS", 0.1)
    with pytest.raises(ClosebookError, match=message), local_server.start_server(0, None):
        pass


def test_the_server_watches_its_parent_without_reading_standard_input():
    program = "import os\nfrom closebook.cli.prefect_server import take_input\n"
    program += "pipe = take_input()\nprint(os.read(0, 9), os.read(pipe, 9))"
    done = subprocess.run([sys.executable, "-c", program], input="pipe", capture_output=True, text=True, timeout=60)
    assert done.stdout.strip() == "b'' b'pipe'"


def test_windows_is_given_no_option_of_posix():
    assert local_server.detach_options("win32").keys() == {"creationflags"}


def test_a_lock_is_as_open_to_colleagues_as_any_other_file(tmp_path):
    before = os.umask(0o002)
    try:
        with Workspace(tmp_path).lock("run") as lock:
            (plain := tmp_path / "plain").touch()
            assert Path(lock.lock_file).stat().st_mode == plain.stat().st_mode
    finally:
        os.umask(before)
