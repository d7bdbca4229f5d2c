"""Small closings with chosen segment names, and workbooks read back."""

import io
import os
import shutil
import subprocess

import numpy as np
import openpyxl
import pytest

from closebook.schemas.manifest import Closing
from closebook.schemas.settings.closing import parse_settings
from closebook.schemas.tables.catalogue import assemble
from closebook.schemas.tables.closing import JUDGEMENTS, SUMMARY
from closebook.schemas.tables.selection import BOOKED
from closebook.schemas.tables.triangles import SEGMENTS, TRIANGLES
from support.records import manifest_of

AWKWARD_NAMES = [
    *("<script>", "=1+1", "../x", "[red]", "Dégâts des eaux", "History", "motor", "MOTOR", "Summary", "'quoted'"),
    *("<r>&</r>", "{=1+1}", "https://example.invalid", "#N/A", "007", "\N{FIRE}" * 20),
    *(f"Motor third-party liability, fleets of the {side}" for side in ("north", "south")),
]


def small_closing(names=("Motor", "Fire"), *rows):
    """Segment n has n times the paid triangle [[0, unknown, 30.5], [10, 20], [5]], and a reserve of 6 n."""
    rows, origins = list(rows), ["2023", "2024", "2025"]
    for number, name in enumerate(names, start=1):
        calendar = {"origin_basis": "accident", "origin_grain": "year", "development_grain": "year", "first_age": 12}
        cells = {"origin": np.repeat(origins, [3, 2, 1]), "development": [0, 1, 2, 0, 1, 0]}
        paid = number * np.array([0, np.nan, 30.5, 10, 20, 5])
        rows += [
            SUMMARY.rows(segment=name, paid=55.5 * number, reserve=6.0 * number, lic=1.0 if number == 1 else None),
            SEGMENTS.rows(segment=name, first_origin="2023", last_origin="2025", elapsed_share=1.0, **calendar),
            TRIANGLES.rows(segment=name, layer="total", measure="paid", value=paid, **cells),
            BOOKED.rows(segment=name, origin=origins, reserve=number * np.array([1.0, 2.0, 3.0])),
            JUDGEMENTS.rows(segment=name, subject="ultimate", choice="entered", reason=name),
        ]
    manifest = manifest_of(parse_settings({"triangles": {"file": "paid.csv"}, "name": names[0]}))
    return Closing(manifest, assemble(rows))


def opened(content):
    return openpyxl.load_workbook(io.BytesIO(content))


def block(sheet, first):
    """The rows from the one that starts with ``first`` to the next empty one."""
    rows = [list(row) for row in sheet.iter_rows(values_only=True)]
    rows = rows[[row[0] for row in rows].index(first) :]
    return rows[: next((at for at, row in enumerate(rows) if all(cell is None for cell in row)), len(rows))]


def through_libreoffice(path, *options):
    """The file as LibreOffice opens it and saves it again."""
    if not (program := shutil.which("soffice")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("LibreOffice is not installed")
    folder = path.parent / "libreoffice"
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = [program, profile, "--headless", *options, "--convert-to", "xlsx", "--outdir", folder, path]
    subprocess.run(command, check=True, capture_output=True, timeout=180)
    return openpyxl.load_workbook(folder / f"{path.stem}.xlsx", data_only=True)
