"""The link ratios with every judgement marked, the factors selected, and the pattern that follows."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..blocks import Axis, Beside, Block, Chart, Column, Fold, Grid, Group, Series, TableBlock, Tabs, Text
from ..exhibits.triangles import chart_step
from ..rows import Records, Values
from ..section import Part
from ..shared_blocks import AGE, measure_form, triangle
from ..source import Segment
from ..words import label, listed

_FULL_HEAT = 2.5
"""In standard deviations."""
_STEPS_CHARTED = 4
_BY_HAND = ("entered", "user", "pattern", "tail", "stable")


def _blocks(segment: Segment) -> Iterator[Block]:
    patterns = []
    for title, run, factors in segment.runs("factors"):
        title += f", on {label(factors.first('triangle')).lower()}"
        patterns.append((title, _pattern(segment, title, run, factors)))
    yield Tabs(patterns)


def _pattern(segment: Segment, title: str, run: dict[str, str], factors: Records) -> Block:
    source, ratios = segment.source, segment.rows("link_ratios").where(**run)
    candidates, curves = segment.rows("factor_candidates").where(**run), segment.rows("factor_curves").where(**run)
    developed = Series("", factors["age"], factors["developed"], "joined")
    tests = segment.rows("factor_tests").where(**run).unless(finding="passes").unless(finding="too few points")
    tail = _tail(segment, factors)
    weighed = (run["layer"], run["method"]) in segment.booked_runs
    return Group(
        Text(f"{title}: this run {'is part of' if weighed else 'has no weight in'} the booked reserve.{tail}"),
        Beside(
            _factor_chart(segment, title, factors, ratios, candidates, curves),
            Chart(f"Pattern: {title}", [developed], AGE, Axis("Share of the ultimate", "ratio")),
        ),
        Tabs(_heat_maps(title, factors, ratios)),
        _reasons(title, factors, ratios),
        Fold("Averages and curves that could be selected", _candidates(title, factors, candidates)),
        Fold(
            "Selected factors, fitted curves and tests",
            source.table(
                f"Selected factors: {title}",
                factors,
                "age factor source in_tail to_ultimate developed simple_deviation weighted_deviation",
                headings={
                    "age": "Age in months",
                    "simple_deviation": "Deviation",
                    "weighted_deviation": "Weighted",
                },
                forms=dict.fromkeys(("factor", "to_ultimate", "simple_deviation", "weighted_deviation"), "factor"),
                note="The last two are standard deviations of the link ratios in use.",
            ),
            Beside(
                source.table(
                    "Curves through the factors", curves, "curve a b r_squared", headings={"a": "a", "b": "b"}
                ),
                TableBlock(
                    "Steps that fail a test of the chain ladder's assumptions",
                    [
                        Column("From age in months", segment.ages(tests["development"]).tolist(), "integer"),
                        Column("Link ratios", tests["pairs"].tolist(), "integer"),
                        Column("Tests failed", tests["finding"].tolist(), "text"),
                    ],
                ),
            ),
        ),
        Fold(
            "The first steps: each amount against the one before",
            Beside(
                *(
                    chart_step(segment, factors, ratios, step, title)
                    for step in sorted(ratios.distinct("development"))[:_STEPS_CHARTED]
                )
            ),
        ),
        Fold("Completed triangle", _completed(segment, title, run, factors.first("triangle"))),
    )


def _tail(segment: Segment, factors: Records) -> str:
    """Beyond the triangle it has no column among the link ratios, where it would be marked."""
    cell = segment.source.display.cell
    beyond = factors.where(in_tail=True).having("factor")
    if stable := factors.where(source="stable"):
        ending = f" Nothing develops after {int(stable.first('age'))} months."
    else:
        ending = ""
    if by_age := factors.where(source="tail"):
        factor, age = cell(by_age.first("to_ultimate"), "factor"), int(by_age.first("age"))
        return f" Its tail is entered by hand, and comes to {factor} at {age} months.{ending}"
    if not beyond:
        return ending or " It has no tail."
    source = beyond.first("source")
    origin = "entered by hand" if source in _BY_HAND else "as before" if source == "previous" else "from a curve"
    return f" Its tail factor is {cell(beyond.first('to_ultimate'), 'factor')}, {origin}.{ending}"


def _reasons(title: str, factors: Records, ratios: Records) -> Block:
    """The reasons given for the marks, each once."""
    ages = factors["age"].astype(int).tolist()

    def span(rows: Records) -> str:
        first, last = (int(each) for each in (rows["development"].min(), rows["development"].max()))
        return f"{ages[first]}\N{EN DASH}{ages[last + 1]}"

    lines = [
        (f"Link ratios of {listed(rows.distinct('origin'), 4)}", span(rows), reason)
        for reason, rows in ratios.unless(reason="").by("reason").items()
    ]
    lines += [("Factors", span(rows), reason) for reason, rows in factors.unless(reason="").by("reason").items()]
    columns = zip(("Marked", "Months", "Reason"), zip(*lines, strict=True), strict=False)
    return (
        TableBlock(f"Reasons: {title}", [Column(name, list(values), "text") for name, values in columns])
        if lines
        else Group()
    )


def _factor_chart(
    segment: Segment, title: str, factors: Records, ratios: Records, candidates: Records, curves: Records
) -> Chart:
    """On a logarithmic scale where the first ratios would flatten the others."""
    used, others = ratios.where(status="used").having("ratio"), ratios.unless(status="used").having("ratio")
    fits = curves.having("r_squared").sorted("r_squared").take(slice(-1, None))["curve"].tolist()
    fits = [name for name in curves["curve"] if name in fits or name in factors["source"]]
    series = [
        Series("Link ratios", segment.ages(used["development"]), used["ratio"], "dots", "faint"),
        Series("Left out", segment.ages(others["development"]), others["ratio"], "dots", 5),
        Series("Selected", factors["age"], factors["factor"], "line", 0),
        *(
            Series(f"{label(name)} curve", segment.ages(rows["development"]), rows["factor"], "dashed", number)
            for number, name in enumerate(fits, start=1)
            if (rows := candidates.where(candidate=name))
        ),
    ]
    shown = ratios.having("ratio")["ratio"]
    log = bool(len(shown) and shown.max() > 5 and shown.min() > 0)
    return Chart(f"Factors: {title}", series, AGE, Axis("Factor", "number", log))


def _heat_maps(title: str, factors: Records, ratios: Records) -> Iterator[tuple[str, Grid]]:
    if not ratios:
        return
    origins, steps = ratios.distinct("origin"), list(range(int(ratios["development"].max()) + 1))
    selected = factors.take(slice(len(steps)))

    def cells(column: str, rows: Records = ratios) -> Values:
        return rows.pivot("origin", "development", column, origins, steps)

    def footed(values: Values, fill: float | bool) -> Values:
        return np.vstack([values, np.full((2, len(steps)), fill)])

    smoothed = cells("smoothed")
    marks = {
        status: np.isfinite(cells("development", rows))
        for status, rows in ratios.unless(status="used").by("status").items()
    }
    marks |= {"smoothed": np.isfinite(smoothed), "sensitive": cells("sensitive") == 1, "kept": cells("kept") == 1}
    footed_marks = {name: footed(marked, False) for name, marked in marks.items()}
    entered = np.isin(selected["source"], _BY_HAND)
    sources = {name: selected["source"] == name for name in ("partly_entered", "previous")}
    chosen = (selected["judged"] == 1) & ~np.any([entered, *sources.values()], axis=0)
    for name, marked in {"entered": entered, **sources, "selected": chosen}.items():
        footed_marks[name] = footed(np.zeros(smoothed.shape, bool), False)
        footed_marks[name][-2] = marked
    columns = _steps(factors)[: len(steps)]
    yield (
        "Link ratios",
        Grid(
            f"Link ratios: {title}",
            "Months",
            [*origins, "Selected", "To ultimate"],
            columns,
            np.vstack(
                [np.where(np.isnan(smoothed), cells("ratio"), smoothed), selected["factor"], selected["to_ultimate"]]
            ),
            "factor",
            "Orange is above the selected factor and blue below; the deeper the shade, the more standard "
            "deviations away.",
            footed(cells("deviation") / _FULL_HEAT, 0.0),
            footed_marks,
            footer=2,
        ),
    )
    changes = cells("sensitivity")
    yield (
        "Sensitivity of each ratio",
        Grid(
            f"Sensitivity of each link ratio: {title}",
            "Months",
            origins,
            columns,
            changes,
            "rate",
            "The change in the total ultimate if this ratio alone is left out, or put back.",
            changes / max(np.nan_to_num(np.abs(changes)).max(), 0.01),
            marks,
        ),
    )


def _steps(factors: Records) -> list[str]:
    return [f"{start}\N{EN DASH}{end}" for start, end in zip(factors["age"], factors["age"][1:], strict=False)]


def _candidates(title: str, factors: Records, candidates: Records) -> Block:
    names, steps = candidates.distinct("candidate"), _steps(factors)
    candidates = candidates.take(candidates["development"] < len(steps))
    if not candidates:
        return Group()
    values = candidates.pivot("candidate", "development", "factor", names, range(len(steps)))
    chosen = np.array(names, dtype=object)[:, None] == factors["source"][:-1]
    rows, values = [*map(label, names), "Selected"], np.vstack([values, factors["factor"][:-1]])
    marks = {
        "selected": np.vstack([chosen, np.zeros(len(steps), bool)]),
        "entered": np.vstack([np.zeros_like(chosen), np.isin(factors["source"][:-1], _BY_HAND)]),
    }
    return Grid(f"Candidate factors: {title}", "Months", rows, steps, values, "factor", marks=marks, footer=1)


def _completed(segment: Segment, title: str, run: dict[str, str], measure: str) -> Block:
    known = segment.rows("triangles").where(layer=run["layer"], measure=measure)
    projected = segment.rows("method_details").where(detail="completed", **run)
    if not (known and projected):
        return Group()
    grid = triangle(
        f"Completed {measure} triangle: {title}",
        known,
        known.distinct("origin"),
        segment.ages,
        measure_form(measure),
        projected,
    )
    return replace(grid, note="For whole origin periods.")


SECTION = Part("development", "Development", 20, _blocks)
