"""What is needed to trace and reproduce the closing."""

from collections.abc import Iterator

from ..blocks import Beside, Block, Column, TableBlock, facts
from ..identity import geometry, identity
from ..section import Page
from ..source import ClosingView


def _blocks(source: ClosingView) -> Iterator[Block]:
    manifest = source.closing.manifest
    software = {
        "Closebook": manifest.product_version,
        "Libraries": ", ".join(f"{name} {version}" for name, version in manifest.libraries.items()),
        "Seed": str(manifest.seed),
        "Simulations": source.display.cell(source.settings.simulations, "integer"),
        "Earlier year ends read": ", ".join(manifest.year_ends),
        "To reproduce it": "" if manifest.is_draft else f"closebook rerun {manifest.id}",
        "To see who signed it": "closebook log",
    }
    yield Beside(
        identity(source), facts("How it was computed", software, "A closing is signed after this report is written.")
    )
    yield geometry(source)
    yield TableBlock(
        "Input files, stored with the closing",
        [
            Column("File", [each.name for each in manifest.inputs], "text"),
            Column("Bytes", [each.size for each in manifest.inputs], "integer"),
            Column("SHA-256", [each.sha256 for each in manifest.inputs], "text"),
        ],
    )


SECTION = Page("provenance", "Provenance", 80, _blocks)
