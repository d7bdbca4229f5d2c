import json
import os
import shutil

import pytest
from filelock import FileLock
from hypothesis import settings

from closebook.cli.loading import freeze_gc

# As the command does. The workers inherit it, and would otherwise compete for the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
settings.register_profile("closebook", derandomize=True, max_examples=25, deadline=None, database=None)
settings.load_profile("closebook")


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    with freeze_gc():
        return (yield)


@pytest.fixture(scope="session")
def shared_folder(tmp_path_factory):
    """One folder for all the workers of a test run."""
    own = tmp_path_factory.getbasetemp()
    return own.parent if os.environ.get("PYTEST_XDIST_WORKER") else own


@pytest.fixture(scope="session", autouse=True)
def prefect_home(shared_folder):
    """No test touches the user's Prefect folder or server."""
    os.environ["PREFECT_HOME"] = str(shared_folder / "prefect")
    os.environ.pop("PREFECT_API_URL", None)


@pytest.fixture(scope="session")
def prefect_api(prefect_home):
    """One local server for every flow that runs inside this process."""
    from closebook.cli.orchestration import prefect_server

    with prefect_server() as address:
        yield address


@pytest.fixture(scope="session")
def demo_workspace(shared_folder):
    """A finished demo, made once by the command itself. Copy it before changing anything."""
    from support.commands import in_new_process

    folder = shared_folder / "demo"
    with FileLock(shared_folder / "demo.lock"):
        if not folder.exists():
            result = in_new_process("demo", folder)
            (shared_folder / "demo.json").write_text(json.dumps(vars(result)))
    assert json.loads((shared_folder / "demo.json").read_text())["code"] == 0
    return folder


@pytest.fixture
def closebook(capfd, monkeypatch):
    """Call the command in this process. Add ``prefect_api`` for one that runs a flow."""
    from closebook.cli.app import main
    from support.commands import Result

    def call(*arguments):
        capfd.readouterr()
        monkeypatch.setattr("sys.argv", ["closebook", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        return Result(ended.value.code or 0, *capfd.readouterr())

    return call


@pytest.fixture(scope="module")
def browser():
    if not (path := shutil.which("chromium")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed.")
    from playwright.sync_api import sync_playwright

    quiet = ("gpu", "quic", "background-networking", "component-update", "sync")
    with sync_playwright() as playwright:
        flags = ["--no-first-run", *(f"--disable-{feature}" for feature in quiet)]
        yield playwright.chromium.launch(executable_path=path, args=flags)
