"""A replayed closing against the one that is stored."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

import pandas as pd

from ..actuarial.errors import InputError, IntegrityError, Refusal
from ..records.audit import Event
from ..records.compare import changed_libraries
from ..records.reproduction import Reproduction, compare_with_stored, find_corrections
from ..records.store import append
from ..version import __version__
from .opening import ClosingRun, library_versions


@dataclass(frozen=True, eq=False)
class Replay(Reproduction):
    closing_id: str
    release: str
    """The one that stored the closing."""
    libraries: Mapping[str, tuple[str | None, str | None]]
    """The versions that have changed: then, and now."""


def compare_replay(run: ClosingRun, tables: Mapping[str, pd.DataFrame], reason: str) -> Replay:
    """Compare the tables with those that were stored, and put the outcome on the audit trail if it can be written."""
    manifest = run.manifest
    found = compare_with_stored(run.workspace.open(manifest.id), tables)
    today = manifest.model_copy(update={"product_version": __version__, "libraries": library_versions()})
    libraries = changed_libraries(manifest, today)
    details = {
        "identical": found.differences.empty,
        "tables_differing": list(dict.fromkeys(found.differences["what"])) or None,
        "corrections": [each.name for each in found.corrections] or None,
        "libraries": libraries or None,
    }
    if run.workspace.is_writable:
        append(run.workspace, Event("rerun", manifest.id, reason, details))
    return Replay(**vars(found), closing_id=manifest.id, release=manifest.product_version, libraries=libraries)


@contextmanager
def explaining_refusal(run: ClosingRun) -> Iterator[None]:
    """What another release accepted is no mistake of the user's: if this one refuses it, the replay differs."""
    try:
        yield
    except (InputError, Refusal) as error:
        if not run.context.replays_other_release:
            raise
        release, corrections = run.manifest.product_version, find_corrections(run.workspace.open(run.manifest.id))
        lines = [
            f"Closebook {__version__} cannot compute {run.manifest.id}, which {release} stored. {error}",
            *(each.citation for each in corrections),
            f"The stored closing is intact. To reproduce it, install Closebook {release}.",
        ]
        raise NotReproduced("\n".join(lines), error.findings if isinstance(error, Refusal) else ()) from None


class NotReproduced(Refusal):
    """This release refuses what the release that stored a closing accepted."""

    exit_code = IntegrityError.exit_code
