"""What a stored closing says about itself."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from html import escape
from typing import Any

import pandas as pd
from pydantic import BaseModel, ConfigDict

from ..actuarial.entries import drop_lapsed
from ..actuarial.errors import InputError, nearest
from .releases.stored import read_stored
from .settings.closing import Settings

FORMAT_VERSION = 1


class InputFile(BaseModel):
    """An input as it was stored."""

    model_config = ConfigDict(frozen=True)

    pattern: str
    """The ``file`` setting that found it."""
    name: str
    """Its path from the settings file."""
    sha256: str
    size: int
    modified: datetime


class SettingsFile(BaseModel):
    """The file that the settings were read from. A stored closing keeps a copy, as ``settings.toml``."""

    model_config = ConfigDict(frozen=True)

    name: str
    sha256: str

    @classmethod
    def describe(cls, name: str, content: bytes) -> "SettingsFile":
        return cls(name=name, sha256=hashlib.sha256(content).hexdigest())


class StoredTable(BaseModel):
    model_config = ConfigDict(frozen=True)

    rows: int
    columns: tuple[str, ...]
    sha256: str
    """Of its contents, whatever library wrote the file."""


class Manifest(BaseModel):
    model_config = ConfigDict(frozen=True)

    format_version: int = FORMAT_VERSION
    valuation: date
    version: int
    prepared_by: str
    prepared_at: datetime
    reason: str
    product_version: str
    libraries: dict[str, str]
    seed: int
    settings: dict[str, Any]
    """Resolved: every default, and each segment in full."""
    settings_file: SettingsFile | None = None
    """``None`` in a draft whose settings were changed, and in a closing of release 0.1."""
    inputs: tuple[InputFile, ...]
    previous: str | None = None
    """The closing that this one opened on."""
    previous_signed: bool = False
    year_ends: tuple[str, ...] = ()
    """The closings of earlier financial year ends that it read, oldest first."""
    tables: dict[str, StoredTable] = {}
    """Those that have rows."""
    files: dict[str, str] = {}
    """The SHA-256 of every other file of the closing, by its path."""

    def read_settings(self) -> Settings:
        """As they were meant, whichever release stored them."""
        return read_stored(Settings, self.settings)

    @property
    def is_draft(self) -> bool:
        """A run that stores nothing has version 0."""
        return self.version == 0

    @property
    def id(self) -> str:
        return f"{self.valuation}/draft" if self.is_draft else f"{self.valuation}/v{self.version}"


@dataclass(frozen=True, eq=False)
class Closing:
    """A closing as its readers see it: the report, the Python API and the next closing."""

    manifest: Manifest
    tables: Mapping[str, pd.DataFrame]
    """Every declared table; one that has no rows in this closing is empty."""

    @cached_property
    def settings(self) -> Settings:
        """Those in force at its valuation: the manifest also holds the entries that had lapsed."""
        return drop_lapsed(self.manifest.read_settings(), self.manifest.valuation)[0]

    def table(self, name: str) -> pd.DataFrame:
        """A table by a name that a user typed."""
        if name not in (names := list(self.tables)):
            raise InputError(f'There is no table "{name}". {nearest(name, names)}')
        return self.tables[name]

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.manifest.id}>"

    def _repr_html_(self) -> str:
        settings = self.manifest.settings
        title = ", ".join(filter(None, [settings["name"], self.manifest.id, settings["currency"]]))
        table = self.tables["summary"].to_html(index=False, float_format="{:,.2f}".format, na_rep="")
        return f"<p><b>{escape(title)}</b></p>{table}"
