"""The drafts' cache: files that save time and nothing else. One that is missing, damaged or unwritable is a miss."""

import hashlib
import json
import logging
import os
import platform
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import pyarrow as pa

from ..version import __version__
from .codec import decode, encode

_log = logging.getLogger(__name__)

FORMAT_VERSION = 1
MAX_BYTES = 2 * 2**30
MAX_FILES = 10_000

_HEADER = f"closebook cache {FORMAT_VERSION}\n".encode()
_CHECKSUM = hashlib.sha256().digest_size
_FOLDER = re.compile(r"[0-9a-f]{32}")


class Miss(Exception):
    """The cache does not hold a sound copy of what was asked for."""


class Cache:
    """Named values, in one folder for each key. Any number of threads and processes may use it without a lock."""

    def __init__(self, root: Path, libraries: Mapping[str, str]) -> None:
        """It sees only what this very product wrote, on the same ``libraries``."""
        self._root = root
        self._product = json.dumps([FORMAT_VERSION, __version__, _SOURCE, libraries, platform.machine(), os.name])
        self._bytes_until_trim = 0

    def names(self, key: str) -> list[str]:
        try:
            return sorted(path.name for path in self._folder(key).iterdir() if not path.name.startswith("."))
        except OSError:
            return []

    def load(self, key: str, name: str) -> Any:
        path = self._folder(key) / name
        try:
            content = memoryview(path.read_bytes())
        except OSError:
            raise Miss from None
        start = len(_HEADER) + _CHECKSUM
        try:
            if content[:start] != _HEADER + _checksum(path, [content[start:]]):
                raise ValueError("its checksum differs")
            value = decode(content[start:])
        except (ValueError, TypeError, LookupError, AttributeError, ImportError, OSError, pa.ArrowException) as error:
            _log.debug("%s is damaged (%s), and is computed again.", path, error)
            with suppress(OSError):
                path.unlink()
            raise Miss from None
        with suppress(OSError):
            os.utime(path)
        return value

    def save(self, key: str, name: str, value: object) -> None:
        path = self._folder(key) / name
        unfinished = path.with_name(f".{os.urandom(8).hex()}")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            buffers = encode(value)
            if (size := sum(map(len, buffers))) > MAX_BYTES // 2:
                raise ValueError("it is too large")
            # No fsync: what a power cut leaves half written fails its checksum.
            with unfinished.open("xb") as file:
                file.writelines([_HEADER, _checksum(path, buffers), *buffers])
            unfinished.replace(path)
        except (OSError, TypeError, ValueError, RecursionError, pa.ArrowException) as error:
            _log.debug("%s is not cached: %s", path, error)
            return
        finally:
            with suppress(OSError):
                unfinished.unlink()
        self._bytes_until_trim -= max(size, MAX_BYTES // MAX_FILES)
        if self._bytes_until_trim < 0:
            self._bytes_until_trim = MAX_BYTES // 20
            self._trim()

    def _folder(self, key: str) -> Path:
        return self._root / hashlib.sha256((self._product + key).encode()).hexdigest()[:32]

    def _trim(self) -> None:
        """Delete the files that were used longest ago, until the rest are within the limits."""
        total = 0
        for count, (_, size, path) in enumerate(sorted(self._list_files(), reverse=True), start=1):
            total += size
            if total > MAX_BYTES or count > MAX_FILES:
                with suppress(OSError):
                    Path(path).unlink()
                    Path(path).parent.rmdir()

    def _list_files(self) -> Iterator[tuple[int, int, str]]:
        with suppress(OSError):
            for folder in list(os.scandir(self._root)):
                if _FOLDER.fullmatch(folder.name) and folder.is_dir(follow_symlinks=False):
                    with suppress(OSError):
                        for file in list(os.scandir(folder)):
                            yield file.stat().st_mtime_ns, file.stat().st_size, file.path


def _checksum(path: Path, buffers: Iterable[Any]) -> bytes:
    """It covers the name too, so that a sound file in the wrong place is not believed."""
    digest = hashlib.sha256(f"{path.parent.name}/{path.name}".encode())
    for buffer in buffers:
        digest.update(buffer)
    return digest.digest()


def _hash_source(package: Path) -> str:
    """Of the code and data files, since two checkouts of one release may compute differently."""
    digest = hashlib.sha256()
    files = [*package.glob("*.py")]
    for folder in (each.parent for each in package.glob("*/__init__.py")):
        files += [Path(inner, name) for inner, _, names in os.walk(folder) for name in names if ".pyc" not in name]
    for path in sorted(files, key=str):
        with suppress(OSError):
            digest.update(path.relative_to(package).as_posix().encode() + b"\0" + path.read_bytes())
    return digest.hexdigest()


# Taken on import, so that it describes the code that is running even if the package is upgraded meanwhile.
_SOURCE = _hash_source(Path(__file__).parents[1])
