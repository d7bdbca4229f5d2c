"""Opening a run: its settings, its input files and the earlier closings that it reads."""

import platform
from dataclasses import dataclass
from datetime import UTC, date, datetime
from importlib import metadata
from pathlib import Path

from ..actuarial.entries import drop_lapsed
from ..actuarial.notes import Note, info, warning
from ..intake.files.sources import locate
from ..intake.settings.settings_file import read_settings
from ..records.audit import current_user
from ..records.sign_off import standing_versions
from ..records.store import next_version, sound_trail, store_inputs
from ..records.verify import closing_faults, require_intact
from ..records.workspace import Workspace
from ..schemas.inputs import Sources
from ..schemas.manifest import Closing, InputFile, Manifest, SettingsFile
from ..schemas.settings.closing import Settings
from ..stages.context import Context
from ..stages.held_patterns import hold_patterns
from ..version import __version__

_LIBRARIES = (
    *("numpy", "scipy", "pandas", "pyarrow", "statsmodels", "pydantic", "python-calamine"),
    *("great-expectations", "prefect", "jax", "jaxlib", "numpyro", "optax"),
)


@dataclass(frozen=True)
class Extracts:
    """A closing's input files, and where to read them."""

    files: tuple[InputFile, ...]
    sources: Sources


@dataclass(frozen=True)
class Lineage:
    """The closing that a run opens on, as far as the gate needs more of it than its tables."""

    sources: Sources
    """Its stored inputs."""
    faults: tuple[str, ...]
    """What is damaged in it. The gate blocks on that, so the closing is not read."""
    notes: tuple[Note, ...]


class ClosingRun:
    """A closing under way, a draft, or a stored closing being replayed."""

    def __init__(
        self,
        workspace: Workspace,
        manifest: Manifest,
        settings_file: bytes = b"",
        previous_faults: tuple[str, ...] = (),
        sources: Sources | None = None,
    ) -> None:
        """Without ``sources``, the inputs are read from their stored copies."""
        self.workspace = workspace
        self.manifest = manifest
        self.settings_file = settings_file
        self.extracts = Extracts(manifest.inputs, workspace.sources(manifest.inputs) if sources is None else sources)
        previous = workspace.open(manifest.previous) if manifest.previous and not previous_faults else None
        year_ends = () if previous_faults else tuple(map(workspace.open, manifest.year_ends))
        stored = workspace.sources(previous.manifest.inputs) if previous else {}
        self.lineage = Lineage(stored, previous_faults, _opened_on(manifest))
        self.take_settings(previous, year_ends)

    def take_settings(self, previous: Closing | None, year_ends: tuple[Closing, ...]) -> None:
        """Every run uses the stored form of its settings, so a rerun cannot start from anything else."""
        valuation = self.manifest.valuation
        settings, self.lapsed = drop_lapsed(self.manifest.read_settings(), valuation)
        settings = hold_patterns(settings, previous)
        self.context = Context(settings, valuation, previous, year_ends, self.manifest.product_version)


def open_run(settings_path: Path, valuation: date, reason: str | None, *, reuse_queries: bool = False) -> ClosingRun:
    """Store the inputs and fix what the run opens on. ``reason`` is ``None`` if it will store no version."""
    workspace = Workspace(settings_path.parent)
    settings_file, settings = settings_path.read_bytes(), read_settings(settings_path)
    sources = locate(settings, workspace.root, valuation, reuse=reuse_queries)
    version = 0 if reason is None else next_version(workspace, valuation, reason)
    manifest, faults = new_manifest(workspace, settings, valuation)
    stored = {"version": version, "reason": reason or "", "inputs": store_inputs(workspace, sources)}
    stored["settings_file"] = SettingsFile.describe(settings_path.name, settings_file)
    return ClosingRun(workspace, manifest.model_copy(update=stored), settings_file, faults)


def new_manifest(workspace: Workspace, settings: Settings, valuation: date) -> tuple[Manifest, tuple[str, ...]]:
    """A manifest with no version and no inputs yet, and what is damaged in the closing that it opens on."""
    trail = sound_trail(workspace)
    earlier = standing_versions(trail, valuation)
    previous, signed = earlier[-1] if earlier else (None, False)
    faults = closing_faults(workspace, trail, previous) if previous else []
    manifest = Manifest(
        valuation=valuation,
        version=0,
        prepared_by=current_user(),
        prepared_at=datetime.now(UTC).replace(microsecond=0),
        reason="",
        product_version=__version__,
        libraries=library_versions(),
        seed=settings.seed,
        settings=settings.model_dump(mode="json"),
        inputs=(),
        previous=previous,
        previous_signed=signed,
        year_ends=() if faults else tuple(each for each, _ in earlier if _is_year_end(workspace, each)),
    )
    return manifest, tuple(faults)


def reopen_run(workspace: Workspace, closing_id: str) -> ClosingRun:
    """The run of a stored closing, on its stored inputs and the same earlier closings."""
    manifest = workspace.open(closing_id).manifest
    require_intact(workspace, manifest.id, *filter(None, [manifest.previous]))
    return ClosingRun(workspace, manifest)


def library_versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for name in _LIBRARIES:
        try:
            versions[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            continue
    return versions


def _is_year_end(workspace: Workspace, closing_id: str) -> bool:
    if closing_id not in workspace.ids():
        require_intact(workspace, closing_id)
    closing = workspace.open(closing_id)
    return bool((closing.tables["segments"]["year_end"] == closing.manifest.valuation.month).any())


def _opened_on(manifest: Manifest) -> tuple[Note, ...]:
    if manifest.previous is None:
        return ()
    if manifest.previous_signed:
        return (info("opened_on", f"This closing opens on {manifest.previous}, which is signed."),)
    message = (
        f"This closing opens on {manifest.previous}, which nobody had signed. If that one is run again, the opening "
        "balances and the movement here change. Have it signed first."
    )
    return (warning("previous_unsigned", message),)
