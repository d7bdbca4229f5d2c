"""A replayed closing against the one that is stored."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from ..records.audit import Event
from ..records.compare import COLUMNS, changed_libraries, changed_values
from ..records.store import append
from ..records.tables import content_hash
from ..version import __version__
from .opening import ClosingRun, library_versions


@dataclass(frozen=True, eq=False)
class Replay:
    closing_id: str
    tables: int
    differences: pd.DataFrame
    """One row for each value that differs."""
    libraries: Mapping[str, tuple[str | None, str | None]]
    """The versions that have changed: then, and now."""


def compare_replay(run: ClosingRun, tables: Mapping[str, pd.DataFrame], reason: str) -> Replay:
    """Compare the tables and columns that were stored, and put the outcome on the audit trail."""
    stored = run.workspace.open(run.manifest.id)
    same_release = stored.manifest.product_version == __version__
    # A later release may fill tables that did not exist, and that is no difference.
    names = sorted({*stored.manifest.tables, *(name for name, frame in tables.items() if same_release and len(frame))})
    parts, differing = [pd.DataFrame(columns=COLUMNS, dtype=object)], []
    for name in names:
        then = stored.tables[name]
        then = then[list(stored.manifest.tables[name].columns)] if name in stored.manifest.tables else then
        now = tables[name].reindex(columns=then.columns) if name in tables else then[:0]
        if content_hash(now) != content_hash(then):
            values = changed_values(name, then, now)
            order = pd.DataFrame([[name, "the order of the rows", None, None, None]], columns=COLUMNS, dtype=object)
            parts.append(values if len(values) else order)
            differing.append(name)
    today = run.manifest.model_copy(update={"product_version": __version__, "libraries": library_versions()})
    libraries = changed_libraries(stored.manifest, today)
    details = {"identical": not differing, "tables_differing": differing or None, "libraries": libraries or None}
    append(run.workspace, Event("rerun", stored.manifest.id, reason, details))
    return Replay(stored.manifest.id, len(names), pd.concat(parts, ignore_index=True), libraries)
