"""The commands that need no settings file and no Prefect."""

from pathlib import Path
from typing import Annotated

import typer

from .arguments import OutputFormat
from .terminal import Format, print_table, say, tell


def init(
    file: Annotated[Path, typer.Argument(help="Your claims extract or triangle file.")],
    output: Annotated[Path, typer.Option(metavar="FILE", help="Where to write the settings.")] = Path("closing.toml"),
) -> None:
    """Look at your file and write commented settings for it."""
    from ..actuarial.errors import InputError
    from ..intake.settings.starter import starter_settings

    if output.exists():
        raise InputError(f"{output} exists already. Move it, or name another file with --output.")
    starter = starter_settings(file, output.parent)
    output.write_text(starter.text, encoding="utf-8")
    tell(f"Wrote {output}." + (" Fill in these first:" if starter.to_fill else ""))
    for item in starter.to_fill:
        tell(f"  - {item}")
    for doubt in starter.doubts:
        tell(f"Note: {doubt}")
    name = f'"{output}"' if " " in str(output) else output
    tell(f"Next: closebook run {name} --valuation {starter.valuation or 'YYYY-MM-DD'}")


def reserve(
    file: Annotated[Path, typer.Argument(help="A grid, or a long table with origin, development and value.")],
    cumulative: Annotated[
        bool | None, typer.Option("--cumulative/--incremental", help="What the amounts are. Required.")
    ] = None,
    method: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Repeatable. By default three_views, with chain_ladder beside it."),
    ] = None,
    options: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="KEY=VALUE", help="An option, its value in TOML. Repeatable; METHOD.KEY for one method."
        ),
    ] = None,
    levels: Annotated[str, typer.Option(metavar="0.05,0.95", help="The quantiles of the reserve.")] = "0.75,0.95,0.995",
    valuation: Annotated[str | None, typer.Option(metavar="DATE", help="By default, the latest diagonal.")] = None,
    form: OutputFormat = Format.table,
) -> None:
    """Run methods on a triangle file at once. Nothing is stored."""
    from ..actuarial.errors import InputError
    from ..actuarial.triangles.periods import parse_valuation
    from ..intake.triangles.summary import describe_taken, read_to_reserve
    from ..stages.quick_reserve import parse_request, reserve_table

    if cumulative is None:
        raise InputError("Say what the amounts are: add --cumulative or --incremental.")
    request = parse_request(method or ["three_views", "chain_ladder"], options or [], levels)
    day = None if valuation is None else parse_valuation(valuation)
    read = read_to_reserve(file, cumulative, day, request.reading)
    segments = read.segments
    for line in describe_taken(read):
        say(line)
    for note in read.notes:
        say(f"{note.severity.capitalize()}: {note.message}")
    table = reserve_table(segments, request)
    if form is not Format.table:
        print_table(table, form)
        return
    shown = table.drop(columns="note").dropna(axis="columns", how="all")
    print_table(
        shown.drop(columns="segment") if len(segments) == 1 else shown,
        form,
        dict.fromkeys(shown.select_dtypes(float).columns, "amount"),
    )
    for row in table[table["note"].notna() & (table["origin"] == "total")].itertuples():
        say(f"{row.method}{f' on {row.segment}' if len(segments) > 1 else ''}: {row.note}")


def methods(
    name: Annotated[str | None, typer.Argument(metavar="[METHOD]", help="Describe this method's options.")] = None,
    form: OutputFormat = Format.table,
) -> None:
    """List the methods, what each needs and its options."""
    import pandas as pd

    from ..actuarial.registry import get_method, method_names
    from ..schemas.settings.reference import describe

    if name is not None:
        chosen = get_method(name)
        tell(f"{chosen.title}. Needs {chosen.needs}. {chosen.use}", form)
        print_table(pd.DataFrame(describe(chosen.options)), form)
        return
    rows = [
        {"method": each.name, "needs": each.needs, "use": each.use, "options": ", ".join(each.options.model_fields)}
        for each in map(get_method, method_names())
    ]
    print_table(pd.DataFrame(rows), form)
    say("`closebook methods NAME` describes the options of one.")
