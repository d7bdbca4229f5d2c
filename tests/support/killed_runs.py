"""Kill a closing in each stage, one after the other, and say what each left. Usage: SETTINGS STAGE ...

Each run is forked from this process, which has done the slow imports once.
"""

import importlib
import os
import signal
import sys
from datetime import date
from pathlib import Path

from closebook.cli.loading import freeze_gc
from closebook.records.verify import verify
from closebook.records.workspace import Workspace


def main(settings, *stages):
    with freeze_gc():
        from closebook.flows.closing import closing

        for module in ("great_expectations", "fastapi"):
            importlib.import_module(module)
    workspace = Workspace(Path(settings).parent)
    for stage in stages:
        if (child := os.fork()) == 0:
            try:
                module, function = stage.rsplit(".", 1)
                setattr(
                    importlib.import_module(f"closebook.{module}"),
                    function,
                    lambda *_, **__: os.kill(os.getpid(), signal.SIGKILL),
                )
                closing(Path(settings), date(2025, 12, 31), "killed")
            finally:
                os._exit(0)
        killed = os.WIFSIGNALED(os.waitpid(child, 0)[1])
        print(stage, "killed" if killed else "survived", len(workspace.ids()), *verify(workspace).faults, flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
