"""Starting the private Prefect server of ``prefect_server.py``, and pointing this process at it alone."""

import os
import secrets
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import IO, Any

from ..actuarial.errors import ClosebookError, InputError
from .prefect_server import prefect_home

_START_SECONDS = 300.0
_STOP_SECONDS = 5.0


class LocalServer:
    """The server's process, which says its port and then that it is ready."""

    def __init__(self, process: "subprocess.Popen[str]", errors: IO[bytes]) -> None:
        self._process, self._errors = process, errors
        self._lines: SimpleQueue[str] = SimpleQueue()
        # A pipe cannot be read with a time-out on Windows, and a queue can.
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        assert self._process.stdout is not None
        with self._process.stdout as lines:
            for line in lines:
                self._lines.put(line.strip())
        self._lines.put("")

    def read_line(self) -> str:
        try:
            if line := self._lines.get(timeout=_START_SECONDS):
                return line
            outcome = "did not start"
        except Empty:
            outcome = f"gave no answer in {_START_SECONDS:g} seconds. Try again, or set PREFECT_API_URL to your own"
        self._errors.seek(0)
        printed = self._errors.read().decode(errors="replace")[-2000:].strip()
        if "MemoryError" in printed:
            raise MemoryError
        raise ClosebookError(f"The local Prefect server {outcome}.\n{printed}".strip())

    def wait_until_ready(self) -> None:
        while self.read_line() != "ready":
            pass

    def stop(self) -> None:
        assert self._process.stdin is not None
        self._process.stdin.close()
        try:
            self._process.wait(_STOP_SECONDS)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()


@contextmanager
def start_server(port: int, database: Path | None) -> Iterator[LocalServer]:
    """Yield as soon as the address is known. Prefect reads the environment that this sets when it is imported."""
    secret = f"closebook:{secrets.token_urlsafe(32)}"
    # A profile is written for another server: an empty file stands in for it.
    os.environ.pop("PREFECT_PROFILE", None)
    os.environ.update(PREFECT_PROFILES_PATH=os.devnull, PREFECT_API_AUTH_STRING=secret)
    with tempfile.TemporaryFile() as errors:
        process = subprocess.Popen(
            _command(port, database),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=errors,
            text=True,
            # Other accounts can read a process's arguments, but not its environment.
            env={**os.environ, "PREFECT_SERVER_API_AUTH_STRING": secret},
            **detach_options(sys.platform),
        )
        server = LocalServer(process, errors)
        try:
            if (answer := server.read_line()) == "taken":
                raise InputError(f"Port {port} is in use. Set another under [schedule], such as port = {port + 1}.")
            direct = ",".join(filter(None, [os.environ.get("no_proxy") or os.environ.get("NO_PROXY"), "127.0.0.1"]))
            os.environ.update(PREFECT_API_URL=f"http://127.0.0.1:{answer}/api", NO_PROXY=direct, no_proxy=direct)
            if database is None:
                os.environ.update(
                    PREFECT_LOGGING_TO_API_ENABLED="false", PREFECT_CLIENT_SERVER_VERSION_CHECK_ENABLED="false"
                )
            yield server
        finally:
            server.stop()


def _command(port: int, database: Path | None) -> list[str]:
    # -P keeps a file in the user's folder from standing in for one of our modules.
    command = [sys.executable, "-P", "-m", f"{__package__}.prefect_server", str(port)]
    return [*command, str(database)] if database else command


def detach_options(platform: str) -> dict[str, Any]:
    """Keep Ctrl-C from the server, so that the flow can report its end before the server goes."""
    new_process_group = 0x200  # subprocess has this constant on Windows only.
    return {"creationflags": new_process_group} if platform == "win32" else {"start_new_session": True}


@contextmanager
def share_password() -> Iterator[Path]:
    """Keep the server's secret, which its UI asks for, in a file that only this account can read."""
    prefect_home().mkdir(parents=True, exist_ok=True)
    descriptor, name = tempfile.mkstemp(prefix="closebook-password-", suffix=".txt", dir=prefect_home())
    try:
        with os.fdopen(descriptor, "w") as file:
            file.write(os.environ["PREFECT_API_AUTH_STRING"])
        yield Path(name)
    finally:
        Path(name).unlink(missing_ok=True)
