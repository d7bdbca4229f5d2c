"""Which closing this is, and on what basis."""

from datetime import UTC

from ..schemas.manifest import Manifest
from .blocks import TableBlock, facts
from .display import long_date
from .source import ClosingView
from .words import listed

_PERIODS = {"year": "years", "quarter": "quarters", "month": "months"}


def basis(source: ClosingView) -> str:
    """The origins, and any that is still open, in a sentence or two."""
    segments = source.rows("segments")
    origins = dict.fromkeys(f"{row['origin_basis']} {periods(row['origin_grain'])}" for row in segments)
    spans = {(row["first_origin"], row["last_origin"]) for row in segments}
    span = " {} to {}".format(*spans.pop()) if len(spans) == 1 else ""
    text = f"{listed(list(origins)).capitalize()}{span}."
    if still_open := segments.take(segments["elapsed_share"] < 1):
        shares = still_open.distinct("elapsed_share")
        elapsed = f" ({source.display.level(round(shares[0], 3))} elapsed)" if len(shares) == 1 else ""
        text += f" {listed(still_open.distinct('last_origin'))} is open{elapsed}: claims yet to occur are left out."
    return text


def periods(grain: str) -> str:
    return _PERIODS.get(grain, "half-years")


def curve_name(source: ClosingView) -> str:
    curves = [curve for segment in source.segments.values() if (curve := segment.settings.curve)]
    names = [
        curve.label
        or (f"A flat rate of {source.display.level(curve.flat_rate)}" if curve.flat_rate is not None else "")
        or ("Spot rates from a file" if curve.file else "Spot rates given in the settings")
        for curve in curves
    ]
    return "; ".join(dict.fromkeys(names))


def identity(source: ClosingView) -> TableBlock:
    manifest = source.closing.manifest
    prepared = manifest.prepared_at.astimezone(UTC)
    signed = "signed" if manifest.previous_signed else "not signed"
    return facts(
        "This closing",
        {
            "Identifier": manifest.id,
            "Valuation date": long_date(manifest.valuation),
            "Prepared": f"by {manifest.prepared_by}, on {long_date(prepared)} at {prepared:%H:%M} UTC",
            "Reason for this version": manifest.reason,
            "Opens on": f"{manifest.previous} ({signed})" if manifest.previous else "No earlier closing",
            **_name_settings(manifest),
            "Amounts": f"In {source.display.unit()}, gross of reinsurance unless stated",
            "Discount curve": curve_name(source),
            "Sections left out": listed(source.settings.report.omit, most=20),
        },
    )


def _name_settings(manifest: Manifest) -> dict[str, str]:
    read = manifest.settings_file
    if manifest.is_draft:
        name = read.name if read else "Changed for this draft, and in no file"
    else:
        name = f"{read.name}, stored as settings.toml" if read else "Stored as settings.toml"
    return {"Settings": name, "Their SHA-256": read.sha256 if read else manifest.files.get("settings.toml", "")}


def geometry(source: ClosingView) -> TableBlock:
    return source.table(
        "Segments and their calendars",
        source.rows("segments"),
        "segment origin_basis origin_grain development_grain first_origin last_origin origins developments "
        "elapsed_share currency exchange_rate claims",
        headings={"elapsed_share": "Last origin elapsed", "origin_basis": "Basis"},
        forms={"exchange_rate": "factor"},
    )
