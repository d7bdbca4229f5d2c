"""Finds the files that the settings name."""

import glob
import re
from collections.abc import Iterator
from datetime import date
from difflib import get_close_matches
from pathlib import Path

from ...actuarial.errors import InputError
from ...schemas.inputs import Source, Sources
from ...schemas.settings.closing import SegmentSettings, Settings
from . import limits


class MissingInput(InputError):
    """A file that is not there, or not yet: a scheduled closing may wait for it."""


def locate(settings: Settings, workspace: Path, valuation: date) -> Sources:
    """The files behind every ``file`` setting, each named by its path as the settings give it."""
    scopes = {"": settings, **{f"segments.{name}.": own for name, own in settings.segments.items()}}
    found: dict[str, tuple[Source, ...]] = {}
    for place, scope in scopes.items():
        for key, text in _file_settings(scope):
            if text not in found:
                found[text] = _find(text, f"{place}{key}.file", workspace, valuation)
    return found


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


def _file_settings(scope: SegmentSettings) -> Iterator[tuple[str, str]]:
    sections = {
        "claims": scope.claims,
        "triangles": scope.triangles,
        "premiums": scope.premiums,
        "ledger": scope.ledger,
        "curve": scope.curve,
        "history.estimates": scope.history.estimates,
        "history.curves": scope.history.curves,
        **{f"vectors.exposures.{name}": each for name, each in scope.vectors.exposures.items()},
        **{f"vectors.inflation.{name}": each for name, each in scope.vectors.inflation.items()},
    }
    for key, section in sections.items():
        for text in paths_of(getattr(section, "file", None)):
            yield key, text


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
