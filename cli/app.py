"""The ``closebook`` command: its sub-commands, and the exit code of each kind of failure."""

import errno
import gc
import logging
import os
import sys
from typing import Annotated

import typer

from ..version import __version__
from . import audit, closing, export, quick, review, stored
from .terminal import Progress, say

app = typer.Typer(
    name="closebook",
    help="A non-life insurer's quarterly reserve closing. New here? Try: closebook demo",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

for panel, commands in {
    "Get started": (closing.demo, quick.init),
    "Close a quarter": (closing.check, review.review, closing.run, closing.backtest, closing.schedule),
    "Read stored closings": (stored.list_closings, stored.show, stored.diff, stored.explain, export.export),
    "Audit": (audit.sign, audit.lock, audit.reopen, audit.log, audit.verify, audit.restore, closing.rerun),
    "Without settings": (quick.reserve, quick.methods),
}.items():
    for command in commands:
        app.command(command.__name__.removesuffix("_closings"), rich_help_panel=panel)(command)


def _version(wanted: bool) -> None:
    if wanted:
        print(f"closebook {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    # Segments already run side by side, and a sum split over threads would depend on their number.
    for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    # A closing keeps most of what it makes, so Python's look for garbage every 700 objects finds little.
    gc.set_threshold(50_000)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    logger = logging.getLogger("closebook")
    logger.handlers, logger.propagate = [Progress()], False
    logger.setLevel(logging.INFO)
    try:
        app()
    except Exception as error:
        sys.exit(_explain(error))


def _explain(error: Exception) -> int:
    """Say what went wrong and return the exit code. Only a fault of ours keeps its traceback."""
    from ..actuarial.errors import ClosebookError, Refusal

    if isinstance(error, Refusal):
        for finding in error.findings:
            say(f"  {finding}")
    if isinstance(error, ClosebookError):
        say(f"Error: {error}")
        if isinstance(error, Refusal) and error.report:
            say(f"Quality report: {error.report}")
        return error.exit_code
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EFBIG, getattr(errno, "EDQUOT", None)):
        say("Error: the disk is full. Nothing was stored in part: free some space and run the command again.")
        return 1
    if isinstance(error, MemoryError) or (isinstance(error, OSError) and error.errno == errno.ENOMEM):
        say("Error: out of memory. Nothing was stored in part: free some, or lower `simulations` or execution.workers.")
        return 1
    if isinstance(error, OSError) and error.filename:
        say(f"Error: {error.filename}: {error.strerror}. Check its path and permissions, and close it elsewhere.")
        return 2
    raise error
