"""The first closing after an upgrade books the previous one again, to tell what the upgrade moved."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

import pandas as pd

from ..actuarial.errors import InputError
from ..records.workspace import Workspace
from ..runs.opening import ClosingRun
from ..schemas.manifest import Closing, Manifest
from ..schemas.settings.closing import Settings
from ..schemas.tables.releases import RELEASE_EFFECTS
from ..schemas.tables.selection import BOOKED
from ..stages import releases
from ..stages.context import Context, Outcome
from ..stages.releases import ReleaseEffect
from .graph import task
from .in_process import InProcessRunner, Memory


class Rebooker:
    """Runs the closing's own wiring on a stored closing's inputs, as far as the booked reserve."""

    def __init__(self, run: ClosingRun, wire: Callable[..., Any]) -> None:
        self._workspace, self._wire = run.workspace, wire

    def __call__(self, closing: Closing, settings: Sequence[Settings]) -> Sequence[pd.DataFrame]:
        # An archive holds no closing before this one, and must replay all the same.
        alone = closing.manifest.model_copy(update={"previous": None, "year_ends": ()})
        manifests = (alone.model_copy(update={"settings": each.model_dump(mode="json")}) for each in settings)
        return _book(self._workspace, self._wire, tuple(each.model_dump_json() for each in manifests))

    def __repr__(self) -> str:
        return "Rebooker()"


@lru_cache(maxsize=2)
def _book(workspace: Workspace, wire: Callable[..., Any], manifests: tuple[str, ...]) -> list[pd.DataFrame]:
    """Remembered, since a draft asks again after each change of its settings."""
    memory, tables = Memory(), []
    for manifest in manifests:
        run = ClosingRun(workspace, Manifest.model_validate_json(manifest))
        runner = InProcessRunner(run, memory, lambda: None)
        graph = wire(run, runner.value)
        if not graph.bookings:
            raise InputError("Its input files do not pass today's checks.")
        tables.append(runner.tables(graph.tables)[BOOKED.name])
    return tables


@task("Effect of the upgrade", RELEASE_EFFECTS)
def measure_release(context: Context, rebook: Rebooker) -> Outcome[tuple[ReleaseEffect, ...]]:
    return releases.measure_release(context, rebook)
