"""Handing the judgements on each triangle to every run that develops it."""

from collections.abc import Mapping
from typing import Any, TypeVar

from ..development.judgements import ChosenFactor, DevelopmentJudgements, HeldPattern, TriangleJudgements
from ..development.options import DevelopmentOptions, JudgedOptions
from ..entries import JudgementEntry, Place, find_entries, replace_entries
from ..registry import MethodOptions
from ..triangles.segment import Layer
from .runs import MethodRun

Some = TypeVar("Some", bound=MethodOptions)


def judge_runs(runs: Mapping[str, MethodRun], shared: DevelopmentJudgements) -> Mapping[str, MethodRun]:
    """The runs, each holding the tables under [development] for its triangles, followed by its own."""
    if not shared and not any(map(_own_tables, runs.values())):
        return runs
    return {
        name: run.model_copy(update={"options": judge_options(run.options, shared, runs, name)})
        for name, run in runs.items()
    }


def judge_options(
    options: Some, shared: DevelopmentJudgements, runs: Mapping[str, MethodRun], name: str = "", inner: bool = False
) -> Some:
    """``name`` is that of the run which has these options, or of which they are an ``inner`` pattern."""
    changes: dict[str, Any] = {
        key: judge_options(value, shared, runs, name, inner=True)
        for key, value in options
        if isinstance(value, DevelopmentOptions)
    }
    if isinstance(options, JudgedOptions):
        run, tables = runs.get(name), {}
        layer = run.layer if run else None
        for triangle in options.triangles:
            lender = _lender(runs, triangle, run, inner) if isinstance(options, DevelopmentOptions) else None
            own = (
                *(_own_tables(runs[lender]).get(triangle, ()) if lender else ()),
                *options.development.get(triangle, ()),
            )
            names = (name, lender or "", "")
            found = [_for_run(table, names, None) for table in shared.get(triangle, ())]
            found += [_for_run(table, names, layer) for table in own]
            if kept := tuple(table for table in found if table.entries):
                tables[triangle] = kept
        changes["development"] = tables
    return options.model_copy(update=changes)


def _own_tables(run: MethodRun) -> DevelopmentJudgements:
    return run.options.development if isinstance(run.options, JudgedOptions) else {}


def _lender(runs: Mapping[str, MethodRun], triangle: str, run: MethodRun | None, inner: bool) -> str | None:
    """The run whose choices another follows: the one it names, or the first chain ladder."""
    if run and not inner and (run.pattern_from or run.method == "chain_ladder"):
        return run.pattern_from
    return next((name for name, each in runs.items() if each.is_ladder(triangle, run.layer if run else None)), None)


def _for_run(table: TriangleJudgements, names: tuple[str, ...], layer: Layer | None) -> TriangleJudgements:
    """A held pattern is that of the first of ``names`` that had one. A run for one layer lends it to its factors."""
    changes: dict[Place, JudgementEntry | None] = {}
    for place, entry in find_entries(table):
        if isinstance(entry, HeldPattern):
            best = {
                (each.segment, each.layer): each.model_copy(update={"run": ""})
                for name in reversed(names)
                for each in entry.patterns
                if each.run == name
            }
            changes[place] = entry.model_copy(update={"patterns": tuple(best[key] for key in sorted(best))})
        elif isinstance(entry, ChosenFactor) and layer and entry.layer is None:
            changes[place] = entry.model_copy(update={"layer": layer})
    return replace_entries(table, changes)
