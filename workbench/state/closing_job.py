"""A closing started from the page. It is `closebook run` in a process of its own, which outlives a killed server."""

import os
import subprocess
import sys
from datetime import date
from pathlib import Path


class ClosingJob:
    def __init__(self, settings: Path, valuation: date, reason: str, log: Path) -> None:
        self._log = log
        command = [sys.executable, "-m", "closebook", "run", str(settings), f"--valuation={valuation}"]
        log.parent.mkdir(parents=True, exist_ok=True)
        with log.open("wb") as file:
            self._process = subprocess.Popen(
                [*command, f"--reason={reason}"],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=file,
                env={**os.environ, "PYTHONIOENCODING": "utf-8"},
            )

    @property
    def exit_code(self) -> int | None:
        """``None`` while it runs."""
        return self._process.poll()

    @property
    def is_running(self) -> bool:
        return self.exit_code is None

    def read_progress(self) -> str:
        """What the command has said so far."""
        return self._log.read_text(encoding="utf-8", errors="replace") if self._log.exists() else ""
