"""Reading the figures of a closing, or of some stages, from their tables."""

import pytest

from closebook.schemas.tables.catalogue import LazyTables, declared_tables


class CheckedTables(LazyTables):
    """Each table is checked for repeated keys when it is first read."""

    def __init__(self, rows_for):
        super().__init__(rows_for)
        self._checked = set()

    def __getitem__(self, name):
        frame = super().__getitem__(name)
        if name not in self._checked and len(frame) > 1:
            assert not frame.duplicated(list(declared_tables()[name].keys)).any(), f"{name} repeats a key"
            self._checked.add(name)
        return frame

    def check_keys(self, rows):
        """Read every table that these rows belong to."""
        for name in {each.table for each in rows}:
            self[name]
        return self


class Stored(CheckedTables):
    """The tables of some outcomes."""

    def __init__(self, *outcomes):
        super().__init__(lambda _: [rows for outcome in outcomes for rows in outcome.rows])

    def codes(self, severity="warning"):
        return set(self["notes"].query("severity == @severity")["code"])


def rows_of(closing, table, **where):
    """``None`` picks the rows in which a column is empty."""
    frame = closing.tables[table]
    for column, wanted in where.items():
        frame = frame[frame[column].isna() if wanted is None else (frame[column] == wanted).fillna(False)]
    return frame


def figure(closing, table, name, /, **where):
    (found,) = rows_of(closing, table, **where)[name]
    return found


def cell(closing, template, row, column, **where):
    where = {"currency": None, **where}
    return figure(closing, "templates", "value", template=template, row=row, column=column, **where)


def total(closing, table, column, **where):
    rows = rows_of(closing, table, **where)
    assert len(rows), f"{table} has no row for {where}"
    return rows[column].sum(skipna=False)


def steps(closing, view="best_estimate", **where):
    """The analysis of change in one view, memos included, over the segments picked."""
    return rows_of(closing, "change_by_view", view=view, **where).groupby("step", sort=False)["amount"].sum()


def lines(closing, column="present_value", basis="gross", **where):
    rows = rows_of(closing, "ifrs17_roll_forward", basis=basis, **where)
    return rows.groupby("line", sort=False)[column].sum(skipna=False)


def note_codes(closing):
    return set(closing.tables["notes"]["code"])


def skipped(closing):
    """The reason for each stage that did not run."""
    return dict(zip(closing.tables["not_run"]["stage"], closing.tables["not_run"]["reason"], strict=True))


def near(expected, tolerance=1e-7):
    return pytest.approx(expected, rel=1e-10, abs=tolerance)
