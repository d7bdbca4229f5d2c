"""Closings of files with an allocation and a journal."""

from closebook.quality.results.allocation import check_allocation
from closebook.quality.results.journal import check_journal
from closebook.quality.scope import Scope
from closebook.tasks import finance, reinsurance
from support.closings import Books


class UnitBooks(Books):
    """Each closing is held to the controls R14 and R15."""

    GOALS = (
        *Books.GOALS[:-2],
        reinsurance.cede_reserves,
        reinsurance.cede_as_stated,
        finance.allocate,
        finance.write_journal,
    )

    def close_files(self, folder, valuation, text=""):
        closing = super().close_files(folder, valuation, text)
        assert find_failures(closing, closing.tables) == []
        return closing


def find_failures(closing, tables):
    context = closing.context
    scope = Scope(context.settings, context.valuation, context.previous, {})
    findings = [*check_allocation(tables, scope), *check_journal(tables, scope)]
    return sorted({each.check for each in findings if each.failed})


def in_cents(amounts):
    cents = amounts.fillna(0.0) * 100
    assert (abs(cents - cents.round()) < 1e-4).all()
    return cents.round().astype(int)
