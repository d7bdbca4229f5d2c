"""Reading the workbench's screens in a test, and giving them a previous closing."""

import html
import re
from contextlib import contextmanager

import closebook
from closebook.intake.files.sources import locate_files
from closebook.records.store import exclusive, store_closing, store_inputs
from closebook.records.workspace import Workspace
from closebook.schemas.manifest import Closing

from .commands import FIRST_QUARTER
from .workbench import reviewing


def store_draft(settings, valuation):
    """As a closing, without the cost of Prefect."""
    workspace, draft = Workspace(settings.parent), closebook.draft(settings, valuation)
    with exclusive(workspace):
        inputs = store_inputs(workspace, locate_files(draft.settings, workspace.root, valuation))
        manifest = draft.manifest.model_copy(update={"version": 1, "inputs": inputs})
        store_closing(workspace, Closing(manifest, {name: draft.table(name) for name in draft.tables}), {}, [])


@contextmanager
def in_march(settings, address):
    with reviewing(settings, address, FIRST_QUARTER) as tab:
        yield await_tables(tab)


def await_tables(tab, address=None):
    """Only those that the screen asks for."""
    tab.open(address)
    figures = tab.review.figures
    while waiting := [each for each in figures.asked if not figures.is_settled(each)]:
        figures.ask_for(waiting[0], 600)
        tab.open()
    return tab


def saved_table(tab, name, segment=None):
    tab.save_and_compare()
    rows = closebook.draft(tab.review.path, tab.review.valuation).table(name)
    return rows if segment is None else rows[rows["segment"] == segment]


def headings(tab, sheet):
    return [row["heading"] for row in tab.item(sheet)["rows"]]


def list_words(page):
    """All that a reader sees of a screen, but the checks' own remedies, which name columns and sections to correct."""

    def gather(part):
        if isinstance(part, dict):
            for key, value in part.items():
                if key == "html":
                    yield html.unescape(re.sub(r"(?s)<script.*?</script>|<[^>]*>", " ", value))
                elif key == "options":
                    yield from (label for _, label in value)
                elif key not in ("name", "key", "link", "address", "kind", "value", "marks", "legend", "form"):
                    yield from gather(value)
        elif isinstance(part, list | tuple):
            for each in part:
                yield from gather(each)
        elif isinstance(part, str):
            yield part

    return " ".join(gather([each for each in page["items"] if "Findings on these data" not in each.get("html", "")]))
