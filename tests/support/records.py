"""Tiny closings, stored without running a flow."""

from datetime import UTC, date, datetime

from closebook.records.store import exclusive, next_version, store_closing, store_inputs
from closebook.schemas.inputs import Source
from closebook.schemas.manifest import Closing, Manifest
from closebook.schemas.settings.closing import parse_settings
from closebook.schemas.tables.catalogue import assemble
from closebook.schemas.tables.closing import SUMMARY


def manifest_of(settings, valuation="2025-12-31", **changes):
    usual = {
        "version": 1,
        "prepared_by": "preparer",
        "prepared_at": datetime(2026, 1, 5, tzinfo=UTC),
        "reason": "",
        "product_version": "0.1.0",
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
