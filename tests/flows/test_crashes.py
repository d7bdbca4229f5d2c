"""However a run ends, the workspace stays whole and no server stays behind."""

import signal
import subprocess
import sys

import psutil
import pytest

from closebook.records.verify import verify
from closebook.records.workspace import Workspace
from support import killed_runs
from support.commands import command, own_environment, small_workspace

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform == "win32", reason="needs fork and signals")]

# Nothing is written between the gate and the report, so two of those stages stand for all.
STAGES = [
    "runs.opening.store_inputs",
    "tasks.data.read_inputs",
    "stages.quality.gate.check_inputs",
    "stages.triangles.build_triangles",
    "stages.methods.run_methods",
    "stages.ifrs17.valuation.value_ifrs17",
    "stages.quality.controls.control_results",
    "tasks.results.report_page",
    "records.store.append_decided",
]
LIGHT = '[methods.frequency_severity]\nseverity = "exponential"\n[search]\nenabled = false\n'


def test_a_kill_in_any_stage_loses_nothing_and_the_next_run_works(closebook, prefect_api, tmp_path):
    settings = small_workspace(tmp_path, LIGHT, segments=1)
    assert closebook("run", settings, "--valuation", "2025Q4").code == 0
    done = subprocess.run(
        [sys.executable, "-P", killed_runs.__file__, settings, *STAGES], capture_output=True, text=True, timeout=400
    )
    assert done.stdout.splitlines() == [f"{stage} killed 1" for stage in STAGES], done.stderr
    assert closebook("run", settings, "--valuation", "2025Q4", "--reason", "after the crashes").code == 0
    found = verify(Workspace(tmp_path))
    assert (found.faults, found.closings) == ((), ("2025-12-31/v1", "2025-12-31/v2"))


def started(settings, *more):
    arguments = command("run", settings, "--valuation", "2025Q4", *more)
    return subprocess.Popen(arguments, env=own_environment(), stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_a_signal_leaves_no_server_behind(tmp_path, name):
    with started(small_workspace(tmp_path)) as run:
        assert "Closing" in run.stderr.readline()
        assert "Read the inputs" in run.stderr.readline()
        children = psutil.Process(run.pid).children(recursive=True)
        assert any("prefect_server" in " ".join(child.cmdline()) for child in children)
        run.send_signal(getattr(signal, name))
        _, errors = run.communicate(timeout=60)
    assert run.returncode != 0
    assert "Traceback" not in errors
    _, alive = psutil.wait_procs(children, timeout=5)
    assert all(child.status() == psutil.STATUS_ZOMBIE for child in alive)
    assert not Workspace(tmp_path).ids()
    assert [event.action for event in Workspace(tmp_path).trail().events] == ["failed"] * (name != "SIGKILL")


def test_two_runs_at_once_both_end_whole(tmp_path):
    settings = small_workspace(tmp_path, LIGHT, segments=1)
    with started(settings, "--reason", "one") as first, started(settings, "--reason", "two") as second:
        printed = [run.communicate(timeout=200) for run in (first, second)]
    assert (first.returncode, second.returncode) == (0, 0), printed
    found = verify(Workspace(tmp_path))
    assert (found.faults, found.closings) == ((), ("2025-12-31/v1", "2025-12-31/v2"))
