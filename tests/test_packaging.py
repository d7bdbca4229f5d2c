"""What a user installs is what the tests ran."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import zipfile
from pathlib import Path

import pytest

from support.commands import own_environment
from support.reference import ROOT

NOT_INSTALLED = {"benchmarks", "build", "deployments", "dist", "docs", "tests"}

# Python loads this at start-up, so it watches the Prefect server too. It refuses all but loopback, so that
# even a failing test reaches no other host.
NETWORK_GUARD = """
import json, os, sys

def watch(event, arguments):
    if event in ("socket.connect", "socket.bind", "socket.sendto"):
        host = arguments[1][0] if isinstance(arguments[1], tuple) else "127.0.0.1"
    elif event in ("socket.getaddrinfo", "socket.gethostbyname"):
        host = arguments[0]
    else:
        return
    with open(os.environ["SOCKET_LOG"], "a") as log:
        print(json.dumps([os.getpid(), event, str(host)]), file=log)
    if str(host) not in ("127.0.0.1", "::1", "localhost"):
        raise OSError(f"no network: {host}")

sys.addaudithook(watch)
"""


def source_files():
    folders = [path for path in ROOT.iterdir() if (path / "__init__.py").exists() and path.name not in NOT_INSTALLED]
    files = [*ROOT.glob("*.py"), ROOT / "py.typed", *(path for folder in folders for path in folder.rglob("*"))]
    return {path.relative_to(ROOT) for path in files if path.is_file() and "__pycache__" not in path.parts}


def test_every_folder_of_source_is_listed_as_a_package():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    folders = {".".join(["closebook", *path.parent.parts]) for path in source_files() if path.suffix == ".py"}
    assert set(listed) == folders


@pytest.mark.slow
def test_the_wheel_runs_the_demo_outside_the_checkout_on_loopback_alone(tmp_path):
    source, site, elsewhere = tmp_path / "source", tmp_path / "site", tmp_path / "elsewhere"
    for path in (*source_files(), *map(Path, ("pyproject.toml", "README.md", "LICENSE"))):
        (source / path).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / path, source / path)
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation", source], check=True, capture_output=True
    )
    with zipfile.ZipFile(next(source.glob("dist/*.whl"))) as wheel:
        shipped = {Path(name).relative_to("closebook") for name in wheel.namelist() if name.startswith("closebook/")}
        wheel.extractall(site)
    assert shipped == source_files()

    # A bare environment that borrows the libraries, but not the editable install, which a .pth file makes.
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "bare"], check=True)
    python = tmp_path / "bare" / ("Scripts" if os.name == "nt" else "bin") / "python"
    (site / "sitecustomize.py").write_text(NETWORK_GUARD)
    elsewhere.mkdir()
    paths = os.pathsep.join([str(site), sysconfig.get_path("purelib")])
    environment = own_environment(PYTHONPATH=paths, SOCKET_LOG=str(tmp_path / "sockets"))
    demo = [python, "-m", "closebook", "demo", "--transactions", "40000"]
    done = subprocess.run(demo, cwd=elsewhere, env=environment, capture_output=True, text=True, timeout=400)
    assert done.returncode == 0, done.stderr
    assert (elsewhere / "closebook-demo/closings/2026-03-31/v1/report.html").exists()
    calls = [json.loads(line) for line in (tmp_path / "sockets").read_text().splitlines()]
    assert len({process for process, _, _ in calls}) == 2
    assert {host for _, _, host in calls} <= {"127.0.0.1", "::1", "localhost"}
