"""A real PostgreSQL server on loopback, in a folder of its own."""

import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

PASSWORD = "s3cret@Zq"
"""It holds an @, which a URL must escape."""


@contextmanager
def serve_postgres():
    """Gives the server's URL. Without PostgreSQL a test is skipped, or fails in CI."""
    programs = [*sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))[-1:], *filter(None, [shutil.which("initdb")])]
    if not programs:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("PostgreSQL is not installed: initdb was not found")
    # PostgreSQL refuses to run as root, and pytest's own folders are closed to other users.
    user = {"user": "nobody", "extra_groups": []} if getattr(os, "geteuid", lambda: 1)() == 0 else {}
    with tempfile.TemporaryDirectory(prefix="closebook-postgres-") as name:
        folder = Path(name)
        (folder / "password").write_text(PASSWORD)
        if user:
            for path in (folder, folder / "password"):
                shutil.chown(path, "nobody")

        def run(program, *arguments):
            command = [Path(programs[0]).with_name(program), "-D", "data", *arguments]
            subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL, timeout=120, **user)

        port = find_free_port()
        run("initdb", "-U", "actuary", "-A", "scram-sha-256", "--pwfile=password", "--no-sync", "--no-locale", "-EUTF8")
        options = f"-p {port} -c listen_addresses=127.0.0.1 -c unix_socket_directories= -c fsync=off -c timezone=UTC"
        run("pg_ctl", "-w", "-l", "log", "-o", options, "start")
        try:
            yield f"postgresql+psycopg://actuary:{PASSWORD.replace('@', '%40')}@127.0.0.1:{port}/postgres"
        finally:
            run("pg_ctl", "-w", "-m", "immediate", "stop")


def find_free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]
