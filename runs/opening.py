"""Opening a run: its settings, its input files and the earlier closings that it reads."""

import platform
from datetime import UTC, date, datetime
from importlib import metadata
from pathlib import Path

from ..actuarial.notes import Note, info, warning
from ..intake.files.sources import locate
from ..intake.read import read_inputs
from ..intake.settings.settings_file import read_settings
from ..records.audit import current_user
from ..records.sign_off import standing_versions
from ..records.store import next_version, sound_trail, store_inputs
from ..records.verify import closing_faults, require_intact
from ..records.workspace import Workspace
from ..schemas.inputs import Inputs
from ..schemas.manifest import Manifest
from ..schemas.settings.closing import Settings
from ..stages.context import Context, Outcome, note_rows
from ..version import __version__

_LIBRARIES = (
    *("numpy", "scipy", "pandas", "pyarrow", "statsmodels", "pydantic", "python-calamine"),
    *("great-expectations", "prefect", "jax", "jaxlib", "numpyro", "optax"),
)


class ClosingRun:
    """A closing under way, or a stored one being replayed."""

    def __init__(
        self,
        workspace: Workspace,
        manifest: Manifest,
        settings: Settings,
        settings_file: bytes,
        previous_faults: tuple[str, ...] = (),
    ) -> None:
        self.workspace = workspace
        self.manifest = manifest
        self.settings_file = settings_file
        self.previous_faults = previous_faults
        """What is damaged in the closing to open on. The gate blocks on it, so that closing is not read."""
        previous = workspace.open(manifest.previous) if manifest.previous and not previous_faults else None
        year_ends = () if previous_faults else tuple(map(workspace.open, manifest.year_ends))
        self.context = Context(settings, manifest.valuation, previous, year_ends)

    @property
    def needs_peers(self) -> bool:
        """Whether some segment's split, methods or backtest read the other segments."""
        settings = self.context.settings
        scopes = (settings, *settings.segments.values())
        return any(scope.plan.needs_peers or scope.backtest.all_methods for scope in scopes)


def open_run(settings_path: Path, valuation: date, reason: str | None) -> ClosingRun:
    """Store the inputs and fix what the run opens on. ``reason`` is ``None`` if it will store no version."""
    workspace = Workspace(settings_path.parent)
    settings_file, settings = settings_path.read_bytes(), read_settings(settings_path)
    sources = locate(settings, workspace.root, valuation)
    version = 0 if reason is None else next_version(workspace, valuation, reason)
    trail = sound_trail(workspace)
    earlier = standing_versions(trail, valuation)
    previous, signed = earlier[-1] if earlier else (None, False)
    faults = closing_faults(workspace, trail, previous) if previous else []
    year_ends = () if faults else tuple(each for each, _ in earlier if _is_year_end(workspace, each))
    manifest = Manifest(
        valuation=valuation,
        version=version,
        prepared_by=current_user(),
        prepared_at=datetime.now(UTC).replace(microsecond=0),
        reason=reason or "",
        product_version=__version__,
        libraries=library_versions(),
        seed=settings.seed,
        settings=settings.model_dump(mode="json"),
        inputs=store_inputs(workspace, sources),
        previous=previous,
        previous_signed=signed,
        year_ends=year_ends,
    )
    # A first run uses the stored form of its settings too, so a rerun cannot start from anything else.
    return ClosingRun(workspace, manifest, Settings.model_validate(manifest.settings), settings_file, tuple(faults))


def reopen_run(workspace: Workspace, closing_id: str) -> ClosingRun:
    """The run of a stored closing, on its stored inputs and the same earlier closings."""
    stored = workspace.open(closing_id)
    require_intact(workspace, stored.manifest.id, *filter(None, [stored.manifest.previous]))
    return ClosingRun(workspace, stored.manifest, stored.settings, b"")


def read_run(run: ClosingRun) -> Outcome[Inputs]:
    inputs = read_inputs(run.context.settings, run.workspace.sources(run.manifest.inputs), run.manifest.valuation)
    return Outcome(inputs, [note_rows("opening", None, _opened_on(run.manifest))])


def read_previous(run: ClosingRun) -> Inputs | None:
    """The inputs of the closing before, for the gate to compare with."""
    previous = run.context.previous
    if previous is None:
        return None
    manifest = previous.manifest
    return read_inputs(previous.settings, run.workspace.sources(manifest.inputs), manifest.valuation)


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


def _opened_on(manifest: Manifest) -> list[Note]:
    if manifest.previous is None:
        return []
    if manifest.previous_signed:
        return [info("opened_on", f"This closing opens on {manifest.previous}, which is signed.")]
    return [warning("previous_unsigned", f"This closing opens on {manifest.previous}, which nobody had signed.")]
