"""The quarterly deployment, against a real local Prefect server."""

import json
import re
import signal
import subprocess
import threading
import time
from datetime import UTC, date, datetime

import httpx
import psutil
import pytest

from closebook.actuarial.errors import GateBlocked, InputError
from closebook.records.workspace import Workspace
from closebook.schemas.settings.closing import parse_settings
from support.commands import YEAR_END, command, own_environment, small_workspace

pytestmark = pytest.mark.slow


def until(found, seconds=180):
    deadline = time.monotonic() + seconds
    while not (result := found()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.5)
    return result


def test_a_run_that_was_due_in_the_past_closes_that_quarter(tmp_path):
    settings = small_workspace(tmp_path, '[schedule]\nport = 0\ntimezone = "Europe/Paris"\n', segments=1)
    with subprocess.Popen(
        command("schedule", settings), env=own_environment(), stderr=subprocess.PIPE, text=True
    ) as served:
        try:
            address = re.search(r"http://127\.0\.0\.1:\d+", served.stderr.readline())[0]
            with httpx.Client(base_url=f"{address}/api", trust_env=False, timeout=60) as api:

                def find(kind):
                    return api.post(f"/{kind}/filter", json={}).json()

                (deployment,) = until(lambda: find("deployments"))
                assert deployment["schedules"][0]["schedule"]["timezone"] == "Europe/Paris"
                # Still 31 December in UTC, but already the new year in Paris.
                due = {"type": "SCHEDULED", "state_details": {"scheduled_time": "2025-12-31T23:30:00Z"}}
                created = api.post(f"/deployments/{deployment['id']}/create_flow_run", json={"state": due})
                assert created.is_success, created.text
                run = created.json()
                until(lambda: api.get(f"/flow_runs/{run['id']}").json()["end_time"])
                assert api.get(f"/flow_runs/{run['id']}").json()["state_type"] == "COMPLETED"

                until(lambda: "Record" in {task["name"] for task in find("task_runs")})
                tasks = {task["id"]: task for task in find("task_runs")}
                feeds = {
                    (tasks[source["id"]]["name"].split(":")[0], task["name"].split(":")[0])
                    for task in tasks.values()
                    for sources in task["task_inputs"].values()
                    for source in sources
                    if source.get("id") in tasks
                }
                artifacts = {each["key"]: each["data"] for each in find("artifacts")}
            children = psutil.Process(served.pid).children(recursive=True)
        finally:
            served.send_signal(signal.SIGTERM)
            _, errors = served.communicate(timeout=60)
    assert Workspace(tmp_path).ids() == ["2025-12-31/v1"]
    assert feeds >= {
        ("Read", "Check the inputs"),
        ("Triangles", "Split"),
        ("Quality gate", "Methods"),
        ("Split", "Backtest"),
        ("Methods", "Selection"),
        ("Selection", "Cash flows"),
        ("Provision flows", "Solvency II"),
        ("IFRS 17", "Result controls"),
        ("Report", "Record"),
    }
    assert artifacts.keys() == {"quality-verdict", "closing-summary"}
    assert json.loads(artifacts["closing-summary"])[0]["reserve"] > 0
    assert "Traceback" not in errors
    assert not psutil.wait_procs(children, timeout=10)[1]


@pytest.mark.parametrize(
    ("due", "year_end", "valuation"),
    [("2026-01-05", 12, "2025-12-31"), ("2026-03-31", 12, "2025-12-31"), ("2026-05-02", 1, "2026-04-30")],
)
def test_the_quarter_is_the_last_that_ended(prefect_api, due, year_end, valuation):
    from closebook.tasks.scheduling import quarter_before

    settings = parse_settings({"claims": {"file": "claims.csv"}, "calendar": {"year_end": year_end}})
    assert quarter_before(datetime.fromisoformat(due).replace(tzinfo=UTC), settings) == date.fromisoformat(valuation)


def test_a_late_extract_is_waited_for_and_a_blocked_gate_says_why(prefect_api, tmp_path):
    from closebook.flows.quarterly import quarterly

    settings = small_workspace(tmp_path, "[schedule]\nwait_hours = 0.02\nretry_minutes = 0.01\n", segments=1)
    extract = tmp_path / "data/2025Q4/claims.csv"
    extract.write_text(extract.read_text() + "SECRET1,Motor liability,2025-12-30,2025-01-01,5,0,open\n")
    late = extract.rename(tmp_path / "late.csv")
    threading.Timer(3, late.rename, [extract]).start()
    state = quarterly(settings, YEAR_END, return_state=True)
    assert state.is_failed()
    assert "C8" in state.message
    assert "SECRET1" not in state.message
    with pytest.raises(GateBlocked):
        state.result()


def test_an_extract_that_never_comes_fails_the_run_on_the_record(prefect_api, tmp_path):
    from closebook.flows.quarterly import quarterly

    settings = small_workspace(tmp_path, "[schedule]\nwait_hours = 0.0002\nretry_minutes = 0.005\n", segments=1)
    with pytest.raises(InputError, match="2026Q2"):
        quarterly(settings, date(2026, 6, 30))
    assert [event.action for event in Workspace(tmp_path).trail().events] == ["failed"]
