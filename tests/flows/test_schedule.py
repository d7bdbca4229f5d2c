"""The quarterly deployment, against a real local Prefect server."""

import json
import os
import re
import signal
import subprocess
import threading
import time
from contextlib import contextmanager
from datetime import UTC, date, datetime
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import httpx
import psutil
import pytest

from closebook.actuarial.errors import GateBlocked, InputError
from closebook.records.workspace import Workspace
from closebook.schemas.settings.closing import parse_settings
from closebook.schemas.settings.operations import ScheduleSettings
from support.commands import SETTINGS, YEAR_END, command, own_environment, small_workspace

pytestmark = pytest.mark.slow


NOTIFY = 'notify = ["RECEIVER"]\n'


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        text = self.rfile.read(int(self.headers["Content-Length"])).decode()
        message = json.loads(text)
        self.server.texts.append(text)
        self.server.statuses.append((message.get("subject") or message["title"]).rpartition(": ")[2])
        self.send_response(500 if "broken" in self.path else 200)
        self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture
def receiver(monkeypatch):
    """A webhook on loopback, whose address is in the variable RECEIVER."""
    with HTTPServer(("127.0.0.1", 0), Receiver) as server:
        server.texts, server.statuses = [], []
        monkeypatch.setenv("RECEIVER", f"http://127.0.0.1:{server.server_port}/hook")
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield server
        server.shutdown()


def until(found, seconds=180):
    deadline = time.monotonic() + seconds
    while not (result := found()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.5)
    return result


@contextmanager
def serving(settings):
    """Run `closebook schedule`, and yield a client of its server. It must end cleanly on SIGTERM."""
    with subprocess.Popen(
        command("schedule", settings), env=own_environment(), stderr=subprocess.PIPE, text=True
    ) as served:
        try:
            address = re.search(r"http://127\.0\.0\.1:\d+", served.stderr.readline())[0]
            password = Path(served.stderr.readline().partition(" is in ")[2].strip())
            assert password.stat().st_mode & 0o077 == 0
            assert password.read_text() != os.environ.get("PREFECT_API_AUTH_STRING")
            auth = tuple(password.read_text().split(":"))
            with httpx.Client(base_url=f"{address}/api", auth=auth, trust_env=False, timeout=60) as api:
                yield api
            children = psutil.Process(served.pid).children(recursive=True)
        finally:
            served.send_signal(signal.SIGTERM)
            _, errors = served.communicate(timeout=60)
    assert "Traceback" not in errors
    assert not password.exists()
    assert all(child.status() == psutil.STATUS_ZOMBIE for child in psutil.wait_procs(children, timeout=10)[1])


def test_starting_makes_up_the_quarter_that_fell_due(tmp_path, receiver):
    # The run fell due at the start of this year, when in UTC it was still 31 December.
    due = date(datetime.now(ZoneInfo("Europe/Paris")).year - 1, 12, 31)
    schedule = '[schedule]\nport = 0\ncron = "0 0 1 1 *"\ntimezone = "Europe/Paris"\nnotify = ["RECEIVER"]\n'
    settings = small_workspace(tmp_path, schedule, valuations=[due], segments=1)
    with serving(settings) as api:

        def find(kind):
            return api.post(f"/{kind}/filter", json={}).json()

        until(lambda: receiver.statuses)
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
    assert receiver.statuses == ["stored"]
    assert [event.subject for event in Workspace(tmp_path).trail().of("schedule")] == [str(due)]
    assert Workspace(tmp_path).ids() == [f"{due}/v1"]
    assert feeds >= {
        ("Read", "Check the inputs"),
        ("Triangles and their checks", "Quality gate"),
        ("Quality gate", "Methods"),
        ("Triangles and their checks", "Backtests and assumption search"),
        ("Methods", "Selection"),
        ("Selection", "Ranges and cash flows"),
        ("Solvency II, IFRS 17 and reserve risk", "Solvency II"),
        ("IFRS 17", "Result controls"),
        ("Report", "Record"),
    }
    assert artifacts.keys() == {"quality-verdict", "closing-summary"}
    assert json.loads(artifacts["closing-summary"])[0]["reserve"] > 0


@pytest.mark.parametrize(
    ("closed", "cron", "missed"),
    [
        ([], "0 6 5 1,4,7,10 *", "2026-01-05 06:00"),
        (["2025-09-30/v1"], "0 6 5 1,4,7,10 *", "2026-01-05 06:00"),
        (["2025-12-31/v1"], "0 6 5 1,4,7,10 *", None),
        (["2026-03-31/v1"], "0 6 5 1,4,7,10 *", None),
        (["2025-12-31/v1"], "* * * * *", "2026-04-02 12:00"),
    ],
)
def test_only_the_latest_due_quarter_is_made_up_and_only_without_a_closing(prefect_api, closed, cron, missed):
    from closebook.cli.serving import find_missed_run

    settings = parse_settings({"claims": {"file": "claims.csv"}, "schedule": {"cron": cron}})
    due = find_missed_run(SimpleNamespace(ids=lambda: closed), settings, datetime(2026, 4, 2, 12, 0, 30, tzinfo=UTC))
    assert (due and f"{due:%Y-%m-%d %H:%M}") == missed


@pytest.mark.parametrize(
    ("due", "year_end", "valuation"),
    [("2026-01-05", 12, "2025-12-31"), ("2026-03-31", 12, "2025-12-31"), ("2026-05-02", 1, "2026-04-30")],
)
def test_the_quarter_is_the_last_that_ended(prefect_api, due, year_end, valuation):
    from closebook.tasks.scheduling import quarter_before

    settings = parse_settings({"claims": {"file": "claims.csv"}, "calendar": {"year_end": year_end}})
    assert quarter_before(datetime.fromisoformat(due).replace(tzinfo=UTC), settings) == date.fromisoformat(valuation)


def test_a_late_extract_is_waited_for_and_a_blocked_gate_says_why(prefect_api, tmp_path, receiver):
    from closebook.flows.quarterly import quarterly

    settings = small_workspace(tmp_path, f"[schedule]\nwait_hours = 0.05\nretry_minutes = 0.01\n{NOTIFY}", segments=1)
    extract = tmp_path / "data/2025Q4/claims.csv"
    extract.write_text(extract.read_text() + "SECRET1,Motor liability,2025-12-30,2025-01-01,5,0,open\n")
    late = extract.rename(tmp_path / "late.csv")
    threading.Thread(target=lambda: until(lambda: receiver.statuses) and late.rename(extract)).start()
    state = quarterly(settings, YEAR_END, return_state=True)
    assert state.is_failed()
    assert receiver.statuses == ["late", "blocked"]
    for told in (state.message, receiver.texts[1]):
        assert "C8" in told
        assert "SECRET1" not in told
    with pytest.raises(GateBlocked):
        state.result()


def test_an_extract_that_never_comes_fails_the_run_on_the_record(prefect_api, tmp_path, receiver):
    from closebook.flows.quarterly import quarterly

    settings = tmp_path / "closing.toml"
    settings.write_text(f"{SETTINGS}[schedule]\nwait_hours = 0.0002\nretry_minutes = 0.005\n{NOTIFY}")
    with pytest.raises(InputError, match="2026Q2"):
        quarterly(settings, date(2026, 6, 30))
    assert [event.action for event in Workspace(tmp_path).trail().events] == ["failed"]
    assert receiver.statuses == ["late", "failed"]


def test_a_run_that_is_stopped_while_it_waits_is_recorded(prefect_api, tmp_path, monkeypatch):
    from prefect.exceptions import TerminationSignal

    from closebook.tasks import scheduling

    def stop(*_):
        raise TerminationSignal(signal.SIGTERM)

    monkeypatch.setattr(scheduling.find_inputs, "with_options", lambda **_: stop)
    with pytest.raises(TerminationSignal):
        scheduling.wait_for_inputs(tmp_path / "closing.toml", YEAR_END, ScheduleSettings(), None)
    (event,) = Workspace(tmp_path).trail().events
    assert (event.action, event.subject) == ("failed", "2025-12-31")
    assert "stopped while it waited" in event.summary


def test_settings_that_cannot_be_read_are_reported_without_the_error_text(prefect_api, tmp_path, receiver):
    from closebook.flows.quarterly import quarterly

    (tmp_path / "closing.toml").write_text("SECRET1 = 1")
    with pytest.raises(InputError, match="SECRET1"):
        quarterly(tmp_path / "closing.toml", notify=["RECEIVER"])
    assert receiver.statuses == ["failed"]
    assert "SECRET1" not in receiver.texts[0]


def test_a_quarter_closed_by_hand_is_left_alone(prefect_api, tmp_path, monkeypatch):
    from closebook.flows import quarterly as module

    (tmp_path / "closing.toml").write_text(SETTINGS)
    monkeypatch.setattr(module, "quarter_before", lambda *_: YEAR_END)
    monkeypatch.setattr(Workspace, "ids", lambda _: ["2025-12-31/v2", "2025-12-31/v10", "2026-03-31/v1"])
    assert module.quarterly(tmp_path / "closing.toml") == "2025-12-31/v10"


def test_each_kind_of_target_is_told_and_a_lost_message_is_recorded(prefect_api, tmp_path, receiver, monkeypatch):
    from closebook.tasks.notifications import Notifier, load_block

    load_block("RECEIVER").save("reserving", overwrite=True)
    monkeypatch.setenv("APPRISE", f"json://127.0.0.1:{receiver.server_port}/hook")
    for name, scheme in (("BROKEN", "http"), ("BROKEN_APPRISE", "json")):
        monkeypatch.setenv(name, f"{scheme}://127.0.0.1:{receiver.server_port}/broken/TOKEN")
    targets = ["BROKEN", "BROKEN_APPRISE", "custom-webhook/reserving", "APPRISE"]
    Notifier(targets, tmp_path, "Book", YEAR_END).send("stored", "Stored.")
    assert receiver.statuses == ["stored"] * 4
    first, second = (event.summary for event in Workspace(tmp_path).trail().events)
    assert "did not reach BROKEN " in first and "did not reach BROKEN_APPRISE " in second
    assert "TOKEN" not in first + second


@pytest.mark.parametrize(
    ("target", "message"),
    [("UNSET", "is not set"), ("NONSENSE", "no address"), ("slack-webhook/none", "no such block")],
)
def test_a_target_that_cannot_be_told_is_refused(prefect_api, monkeypatch, target, message):
    from closebook.tasks.notifications import load_block

    monkeypatch.setenv("NONSENSE", "the actuaries")
    with pytest.raises(InputError, match=message):
        load_block(target)


def test_an_address_is_kept_out_of_the_settings():
    with pytest.raises(InputError, match="environment variable") as refused:
        parse_settings({"claims": {"file": "claims.csv"}, "schedule": {"notify": ["http://127.0.0.1/TOKEN"]}})
    assert "TOKEN" not in str(refused.value)
