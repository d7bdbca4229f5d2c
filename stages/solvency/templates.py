"""The Solvency II reporting templates of a closing."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import reduce
from operator import add

from ...actuarial.notes import Note, info, warning
from ...actuarial.solvency.book import Book, segments_named
from ...actuarial.solvency.claims_template import YEARS, Cover, YearEnds, claims_template, year_ends
from ...actuarial.solvency.provisions_template import TemplateCell, line_of, provisions_template
from ...actuarial.triangles.periods import month_of
from ...actuarial.triangles.segment import PRIOR
from ...schemas.inputs import Inputs
from ...schemas.tables.solvency import TEMPLATES
from ...schemas.tables.table import Rows
from ..context import Context, not_run, note_rows
from ..curves import closing_rules, currency_of
from ..movement.past_estimates import PastEstimates, past_estimates
from ..movement.stored import vanished


def template_rows(context: Context, inputs: Inputs, books: Sequence[Book], margins: Mapping[str, float]) -> list[Rows]:
    """A segment without a line could belong in any column, so no form by line is filled without it."""
    unplaced = [book.name for book in books if line_of(book) is None]
    no_line = (
        f"There is no line of business for {segments_named(unplaced)}. Set line under [solvency]." if unplaced else ""
    )
    if no_line or not any(book.curve for book in books):
        provisions = not_run("S.17.01", None, no_line or "There is no curve. Add [curve].")
    else:
        cells = provisions_template(books, margins)
        provisions = TEMPLATES.records({"template": "S.17.01", "line": line, **vars(cell)} for line, cell in cells)
    return [provisions, *_claims_templates(context, inputs, books, no_line)]


def _claims_templates(context: Context, inputs: Inputs, books: Sequence[Book], no_line: str) -> Iterator[Rows]:
    calendars = [book.claims.booked.data.calendar for book in books]
    if any(calendar.year_end != context.valuation.month for calendar in calendars):
        yield not_run("S.19.01", None, "The form is annual, and this closing is not at a financial year end.")
        return
    if any(each.basis == "reporting" or (each.first_origin - each.year_end) % each.origin_months for each in calendars):
        reason = "The form needs accident or underwriting origins that fit in financial years: see [calendar]."
        yield not_run("S.19.01", None, reason)
        return
    past = past_estimates(context, inputs, {book.name: book.claims.booked.data.exchange_rate for book in books})
    histories = {book.name: year_ends(book, past[book.name]) for book in books}
    if no_line:
        yield not_run("S.19.01", None, no_line)
    for basis in sorted({calendar.basis for calendar in calendars}):
        own = [book for book, calendar in zip(books, calendars, strict=True) if calendar.basis == basis]
        if not no_line:
            yield from _by_line(context, inputs, own, histories, basis)
        whole = reduce(add, (histories[book.name] for book in own))
        yield _rows(claims_template(whole, ["gross"], public=True), template="S.19.01.21", basis=basis)
    yield note_rows("S.19.01", None, _remarks(context, books, past))


def _by_line(
    context: Context, inputs: Inputs, books: Sequence[Book], histories: Mapping[str, YearEnds], basis: str
) -> Iterator[Rows]:
    """Each line in the reporting currency; one with foreign business also in each currency that it is written in."""
    covers: list[Cover] = (
        ["gross", "reinsurance", "net"] if closing_rules(context).ceded_triangles else ["gross", "net"]
    )
    lines: dict[int, list[Book]] = {}
    for book in books:
        if segment := line_of(book):
            lines.setdefault(segment.line, []).append(book)
    for line, own in sorted(lines.items()):
        sets: dict[str | None, list[YearEnds]] = {None: [histories[book.name] for book in own]}
        currencies = [currency_of(context, inputs, book.name) for book in own]
        if set(currencies) != {currency_of(context, inputs, "")}:
            for book, currency in zip(own, currencies, strict=True):
                unconverted = histories[book.name].scaled(1 / book.claims.booked.data.exchange_rate)
                sets.setdefault(currency, []).append(unconverted)
        for written_in, parts in sets.items():
            cells = claims_template(reduce(add, parts), covers)
            yield _rows(cells, template="S.19.01", line=line, basis=basis, currency=written_in)


def _rows(cells: Iterable[TemplateCell], **place: object) -> Rows:
    return TEMPLATES.records({**place, **vars(cell)} for cell in cells)


def _remarks(context: Context, books: Sequence[Book], past: PastEstimates) -> Iterator[Note]:
    by_name = {book.name: book.claims.booked.data for book in books}
    mixed = [
        book.name for book in books if book.options.alae == "included" and "alae" not in by_name[book.name].triangles
    ]
    if mixed:
        message = (
            "The paid triangles of form S.19.01 should hold no expenses. Any allocated expenses in the payments of "
            f"{segments_named(mixed)} stay in them, since the data do not show them apart. No provision is affected."
        )
        yield info("expenses_in_paid", message)
    valuation = month_of(context.valuation)
    earlier = range(valuation - 12, valuation - 12 * YEARS, -12)
    if gaps := [
        name
        for name, data in by_name.items()
        if any(month not in past[name] for month in earlier if month >= data.calendar.first_origin)
    ]:
        message = (
            "S.19.01 has empty cells where no best estimate of an earlier year end is stored for "
            f"{segments_named(gaps)}. Import those that were booked with estimates under [history]."
        )
        yield info("past_estimates_absent", message)
    if gone := sorted({name for closing in context.year_ends for name in vanished(context, closing, by_name)}):
        message = (
            f"The past best estimates of form S.19.01 leave out {segments_named(gone)}, which this closing no longer "
            "has. After a renaming or a merger, say what each has become."
        )
        yield warning(
            "past_segments_absent", message, {"quality": {"former_segments": dict.fromkeys(gone, "Present name")}}
        )
    if grouped := [book.name for book in books if PRIOR in book.claims.origins]:
        yield info(
            "prior_grouped", f"The Prior row of S.19.01 holds all the grouped origins of {segments_named(grouped)}."
        )
