"""The closing report: one page that needs no network."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fnmatch import fnmatchcase
from importlib.resources import files

from ..schemas.manifest import Closing
from .blocks import Block, Group, Notice
from .brief import write_brief
from .charts import shared_layout
from .display import long_date
from .identity import basis, geometry, identity
from .markup import environment
from .rows import Records
from .section import SEGMENTS_PLACE, Page, Part, declared_sections
from .source import ClosingView, Segment
from .words import label, listed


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
            segments=[_segment_page(segment, parts) for segment in source.segments.values()],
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


def _not_run(rows: Records, stages: tuple[str, ...], named: bool) -> Iterator[Block]:
    for stage, skipped in rows.by("stage").items():
        if not any(fnmatchcase(stage, pattern) for pattern in stages):
            continue
        for reason, own in skipped.by("reason").items():
            segments = listed(own.having("segment").distinct("segment")) if named else ""
            yield Notice(f"{label(stage)}: not run{f' for {segments}' if segments else ''}.", reason)
