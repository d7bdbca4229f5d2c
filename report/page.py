"""The closing report: one page that needs no network."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fnmatch import fnmatchcase
from importlib.resources import files

from ..schemas.manifest import Closing
from .attention import alert, segment_notice
from .blocks import Block, Group, Notice
from .brief import write_brief
from .charts import shared_layout
from .detail import RULE, choose_detailed
from .display import long_date
from .identity import basis, geometry, identity
from .markup import environment
from .rows import Records
from .section import SEGMENTS_PLACE, Page, Part, declared_sections
from .source import ClosingView, Segment
from .words import label, listed

_ALWAYS = ("carried", "movement", "warnings")
"""The parts that a segment keeps when it is not shown in full."""


@dataclass(frozen=True)
class _Shown:
    anchor: str
    title: str
    body: Group
    parts: tuple["_Shown", ...] = ()


def report_page(closing: Closing) -> str:
    source = ClosingView(closing)
    omitted = source.settings.report.omit
    pages, parts = declared_sections()
    pages, parts = [page for page in pages if page.name not in omitted], [p for p in parts if p.name not in omitted]
    detailed, short = choose_detailed(source), [_IN_SHORT, *(part for part in parts if part.name in _ALWAYS)]
    return (
        environment(source.display)
        .get_template("report.html")
        .render(
            name=source.settings.name,
            manifest=closing.manifest,
            valuation=long_date(closing.manifest.valuation),
            basis=basis(source),
            cover=Group(identity(source), geometry(source)),
            before=list(_pages(source, (page for page in pages if page.place < SEGMENTS_PLACE))),
            segments=[_segment_page(each, parts if each in detailed else short) for each in source.segments.values()],
            after=list(_pages(source, (page for page in pages if page.place >= SEGMENTS_PLACE))),
            brief=write_brief(source),
            layout=shared_layout(source.display),
            plotly=(files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8"),
        )
    )


def _pages(source: ClosingView, pages: Iterable[Page]) -> Iterator[_Shown]:
    for page in pages:
        if body := Group(
            *_not_run(source.rows("not_run"), page.stages, named=len(source.segments) > 1), *page.blocks(source)
        ):
            yield _Shown(page.name, page.title, body)


def _segment_page(segment: Segment, parts: Iterable[Part]) -> _Shown:
    shown = [
        _Shown(f"{segment.anchor}-{part.name}", part.title, body)
        for part in parts
        if (body := Group(*_not_run(segment.rows("not_run"), part.stages, named=False), *part.blocks(segment)))
    ]
    return _Shown(segment.anchor, segment.source.title_of(segment.name), Group(), tuple(shown))


def _show_in_short(segment: Segment) -> Iterator[Block]:
    source, summary = segment.source, segment.rows("summary")
    yield from alert(source, [segment])
    yield from segment_notice(segment)
    yield Notice("Shown in short.", f"Booked on: {segment.booking}. {RULE}" if segment.booking else RULE)
    yield source.table("Figures", summary, "paid case_reserve ultimate ibnr reserve best_estimate risk_margin lic")
    yield source.table(
        "By origin", segment.rows("booked"), "origin paid case_reserve ultimate ibnr reserve", total=True
    )


_IN_SHORT = Part("booked", "Booked", 0, _show_in_short, ("selection",))


def _not_run(rows: Records, stages: tuple[str, ...], named: bool) -> Iterator[Block]:
    for stage, skipped in rows.by("stage").items():
        if not any(fnmatchcase(stage, pattern) for pattern in stages):
            continue
        for reason, own in skipped.by("reason").items():
            segments = listed(own.having("segment").distinct("segment")) if named else ""
            yield Notice(f"{label(stage)}: not run{f' for {segments}' if segments else ''}.", reason)
