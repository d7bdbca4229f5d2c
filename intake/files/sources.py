"""Finds the files that the settings name, and has their queries run."""

import glob
import re
from collections.abc import Iterator
from datetime import date
from difflib import get_close_matches
from pathlib import Path

from ...actuarial.errors import InputError
from ...schemas.inputs import Source, Sources
from ...schemas.settings.closing import SegmentSettings, Settings
from ...schemas.settings.inputs import ReadingOptions, TableSettings
from . import limits
from .missing import MissingInput


def locate(
    settings: Settings, workspace: Path, valuation: date, known: Sources | None = None, *, reuse: bool = False
) -> Sources:
    """The files behind every ``file`` setting, and a file with the result of every ``query``.

    A query is run unless its result is among those ``known``, or is to be that of its last run (``reuse``).
    """
    found = dict(locate_files(settings, workspace, valuation))
    for key, section in _list_sections(settings):
        if isinstance(section, TableSettings) and section.query and (text := section.query_text) not in found:
            # SQLAlchemy is slow to load, and most closings do not need it.
            from .databases import fetch_result

            kept = next((each.path for each in (known or {}).get(text, ()) if each.path.exists()), None)
            try:
                found[text] = (Source(f"{key}.query", kept or fetch_result(section, workspace, valuation, reuse)),)
            except InputError as error:
                raise type(error)(f"{key}.query: {error}") from None
    return found


def locate_files(settings: Settings, workspace: Path, valuation: date) -> Sources:
    """Each is named by its path as the settings give it."""
    found: dict[str, tuple[Source, ...]] = {}
    for key, section in _list_sections(settings):
        for text in paths_of(getattr(section, "file", None)):
            if text not in found:
                found[text] = _find(text, f"{key}.file", workspace, valuation)
    return found


def list_keys(section: ReadingOptions) -> tuple[str, ...]:
    """The keys under which ``Sources`` holds a section's files."""
    if isinstance(section, TableSettings) and section.query:
        return (section.query_text,)
    return paths_of(getattr(section, "file", None))


def paths_of(file: str | tuple[str, ...] | None) -> tuple[str, ...]:
    return (file,) if isinstance(file, str) else file or ()


def source_at(path: Path, name: str | None = None) -> Source:
    """One file, which must exist and be of a size that can be read."""
    name = name or path.name
    if path.is_dir():
        raise InputError(f'{path} is a folder. Name a file in it, or several as "{name}/*.csv".')
    if not path.is_file():
        raise MissingInput(f"There is no file {path}. {_remedy(path)}")
    if (size := path.stat().st_size) > limits.FILE_BYTES:
        raise InputError(
            f"{name} has {size:,} bytes; the limit is {limits.FILE_BYTES:,}. "
            "Leave out the columns that are not used, or save it as Parquet."
        )
    return Source(name, path)


def _list_sections(settings: Settings) -> Iterator[tuple[str, ReadingOptions]]:
    for place, scope in {"": settings, **{f"segments.{name}.": own for name, own in settings.segments.items()}}.items():
        yield from ((place + key, section) for key, section in _name_sections(scope).items() if section)


def _name_sections(scope: SegmentSettings) -> dict[str, ReadingOptions | None]:
    return {
        "claims": scope.claims,
        "claims.details": scope.claims.details if scope.claims else None,
        "triangles": scope.triangles,
        "premiums": scope.premiums,
        "ledger": scope.ledger,
        "curve": scope.curve,
        "history.estimates": scope.history.estimates,
        "history.curves": scope.history.curves,
        **{f"vectors.exposures.{name}": each for name, each in scope.vectors.exposures.items()},
        **{f"vectors.inflation.{name}": each for name, each in scope.vectors.inflation.items()},
    }


def _find(text: str, key: str, workspace: Path, valuation: date) -> tuple[Source, ...]:
    if re.search(r"[\x00-\x1f]", text):
        raise InputError(
            f"{key} = {text!r}: between double quotes a backslash starts a special character. "
            "Write the path with forward slashes, or between single quotes."
        )
    quarter = f"{valuation.year}Q{(valuation.month + 2) // 3}"
    name = text.replace("{valuation}", valuation.isoformat()).replace("{quarter}", quarter).replace("\\", "/")
    try:
        if (workspace / name).exists() or not re.search(r"[*?\[]", name):
            if not (workspace / name).exists() and (unknown := re.search(r"\{\w*\}", name)):
                raise InputError(f"{unknown[0]} is not known. A path may hold {{valuation}} or {{quarter}}.")
            return (source_at(workspace / name, name),)
        return _matches(name, workspace)
    except InputError as error:
        raise type(error)(f"{key}: {error}") from None
    except OSError as error:
        raise InputError(f'{key}: "{name}" cannot be opened ({error.strerror}). Check the path.') from None


def _matches(pattern: str, workspace: Path) -> tuple[Source, ...]:
    # Path.glob takes no absolute pattern.
    matched = (Path(match) for match in glob.iglob(pattern, root_dir=workspace, recursive=True))  # noqa: PTH207
    # Excel keeps a lock file called ~$name beside a workbook that is open.
    names = sorted({path.as_posix() for path in matched if (workspace / path).is_file() and path.name[:2] != "~$"})
    if not names:
        raise MissingInput(f'No file matches "{pattern}" in {workspace}. Put the files there, or correct the path.')
    if len(names) > limits.FILES:
        raise InputError(f'"{pattern}" matches {len(names):,} files; the limit is {limits.FILES:,}. Narrow it.')
    return tuple(source_at(workspace / name, name) for name in names)


def _remedy(path: Path) -> str:
    if not path.parent.is_dir():
        return f"The folder {path.parent} does not exist either: create it, or correct the path."
    if close := get_close_matches(path.name, sorted(each.name for each in path.parent.iterdir()), n=1, cutoff=0.75):
        return f'Did you mean "{close[0]}"? Otherwise put the file there.'
    return "Put it there, or correct the path."
