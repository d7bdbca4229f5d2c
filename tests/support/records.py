"""Tiny closings, stored without running a flow, and the workspaces that earlier releases stored."""

import zipfile
from datetime import UTC, date, datetime

from closebook.records.store import exclusive, next_version, store_closing, store_inputs
from closebook.records.workspace import Workspace
from closebook.schemas.inputs import Source
from closebook.schemas.manifest import Closing, Manifest
from closebook.schemas.settings.closing import parse_settings
from closebook.schemas.tables.catalogue import assemble
from closebook.schemas.tables.closing import SUMMARY
from closebook.version import __version__
from support.reference import ROOT


def manifest_of(settings, valuation="2025-12-31", **changes):
    usual = {
        "version": 1,
        "prepared_by": "preparer",
        "prepared_at": datetime(2026, 1, 5, tzinfo=UTC),
        "reason": "",
        "product_version": __version__,
        "libraries": {"numpy": "2"},
        "seed": 0,
        "inputs": (),
    }
    return Manifest(valuation=valuation, settings=settings.model_dump(mode="json"), **usual | changes)


def store(workspace, valuation="2025-12-31", reserve=100.0, reason="", previous=None, **settings):
    """Store a closing of one input and one table, and return its ID."""
    extract = workspace.root / f"claims-{valuation}.csv"
    extract.write_text(f"paid\n{reserve}\n")
    with exclusive(workspace):
        manifest = manifest_of(
            parse_settings({"triangles": {"file": "claims.csv"}, **settings}),
            valuation,
            version=next_version(workspace, date.fromisoformat(valuation), reason),
            reason=reason,
            inputs=store_inputs(workspace, {"claims.csv": (Source(extract.name, extract),)}),
            previous=previous,
        )
        tables = assemble([SUMMARY.rows(segment=["Motor", "Fire"], reserve=[reserve, 5.0])])
        store_closing(workspace, Closing(manifest, tables), {"report.html": b"<p>report</p>"}, [])
    return manifest.id


def unpack(name, folder):
    with zipfile.ZipFile(ROOT / "tests" / "records" / name) as archive:
        archive.extractall(folder)
    return Workspace(folder)


def replay_in_process(workspace, closing_id):
    """The tables of a stored closing, computed again without Prefect."""
    from closebook.flows.wiring import wire
    from closebook.runs.opening import reopen_run
    from closebook.tasks.in_process import InProcessRunner, Memory

    run = reopen_run(workspace, closing_id)
    runner = InProcessRunner(run, Memory(), lambda: None)
    return runner.tables(wire(run, runner.value).tables)
