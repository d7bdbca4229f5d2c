"""The arguments that several commands take."""

from pathlib import Path
from typing import Annotated

import typer

from .terminal import Format

SettingsFile = Annotated[Path, typer.Argument(metavar="SETTINGS", help="The settings file, such as closing.toml.")]
Valuation = Annotated[str, typer.Option(metavar="DATE", help="The closing date: 2025-12-31, or 2025Q4.")]
ClosingId = Annotated[
    str, typer.Argument(metavar="ID", help="2025Q4/v1; or a valuation for its locked or latest version; or latest.")
]
WorkspaceFolder = Annotated[Path, typer.Option("--workspace", metavar="DIR", help="The folder of the settings file.")]
OutputFormat = Annotated[Format, typer.Option("--format", help="csv and json hold every digit.")]
Reason = Annotated[str, typer.Option(metavar="TEXT", help="Why, for the audit trail.")]

HERE = Path()
