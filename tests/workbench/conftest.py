import pytest

from support.commands import YEAR_END, small_workspace
from support.workbench import browsing, serving, start_afresh


@pytest.fixture(scope="session")
def small_book(tmp_path_factory):
    """Two segments of claims at the year end, and one server on them: its settings file, guard and desk."""
    settings = small_workspace(tmp_path_factory.mktemp("reviewed"), valuations=(YEAR_END,))
    content = settings.read_bytes()
    with serving(settings) as (guard, desk):
        yield settings, content, guard, desk


@pytest.fixture
def book(small_book):
    """The small book's settings file, as it was first written and with no edits."""
    settings, content, _, desk = small_book
    start_afresh(desk, content)
    return settings


@pytest.fixture
def page(browser, small_book, book):
    with browsing(browser, small_book[2].address) as opened:
        yield opened
