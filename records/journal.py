"""What the audit trail knows of the journals that have left the workspace."""

from collections.abc import Iterator, Sequence

from ..schemas.manifest import Manifest
from .audit import Event

FORM = "journal"
"""The ``form`` in the details of an export's event."""


def warn_of_earlier_exports(events: Sequence[Event], manifest: Manifest) -> Iterator[str]:
    """A journal covers its whole period, so the ledger must hold the closing that it opens on, and nothing since."""
    exported = [each for each in events if each.action == "export" and each.details.get("form") == FORM]
    latest = {each.subject.partition("/")[0]: each for each in exported}
    if again := latest.get(str(manifest.valuation)):
        remedy = "Post it only once." if again.subject == manifest.id else "If it was posted, reverse it first."
        yield f"The journal of {again.subject} was exported on {again.time[:10]} by {again.user}. {remedy}"
    before = latest.get((manifest.previous or "").partition("/")[0])
    if before and before.subject != manifest.previous:
        yield (
            f"This journal opens on {manifest.previous}, and the last one exported for that date is of "
            f"{before.subject}. If that was posted, reverse it and post the journal of {manifest.previous} first."
        )
