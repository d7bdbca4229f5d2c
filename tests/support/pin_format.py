"""Write the workspace that pins the current stored format. Usage, from tests/: python -m support.pin_format

Two signed closings of a small simulated book. The report pages and the workbook are stored as one line each, to keep
the file small: nothing reads them but for their hashes.
"""

import os
import tempfile
import zipfile
from pathlib import Path
from unittest.mock import patch

from closebook.cli.orchestration import prefect_server
from closebook.example.extracts import write_extracts
from closebook.example.portfolio import simulate
from closebook.records.sign_off import sign
from closebook.records.workspace import Workspace
from closebook.schemas.manifest import FORMAT_VERSION
from support.commands import FIRST_QUARTER, SETTINGS, YEAR_END
from support.reference import ROOT


def main():
    os.environ["LOGNAME"] = "preparer"
    with tempfile.TemporaryDirectory() as name, prefect_server():
        from closebook.flows.closing import closing
        from closebook.tasks import results

        folder, portfolio = Path(name), simulate(FIRST_QUARTER, transactions=3_000, segments=1, years=7)
        (folder / "closing.toml").write_text(SETTINGS, encoding="utf-8")
        with (
            patch.object(results, "report_page", return_value="Left out."),
            patch.object(results, "results_workbook", return_value=b"Left out."),
        ):
            for valuation in (YEAR_END, FIRST_QUARTER):
                write_extracts(portfolio, folder, valuation)
                sign(Workspace(folder), closing(folder / "closing.toml", valuation), by="reviewer", reason="approved")
        with zipfile.ZipFile(ROOT / f"tests/records/format-{FORMAT_VERSION}.zip", "x", zipfile.ZIP_LZMA) as archive:
            for path in sorted(folder.rglob("*")):
                if path.is_file() and path.relative_to(folder).parts[0] not in ("data", ".closebook"):
                    archive.write(path, path.relative_to(folder))


if __name__ == "__main__":
    main()
