"""A long table of triangles as one row for each cell and measure."""

import numpy as np
import pandas as pd

from ...actuarial.arrays import Floats
from ...actuarial.errors import InputError
from ...schemas.columns import MEASURES, TRIANGLES
from ...schemas.settings.inputs import TriangleOptions
from ..files.sheet import Sheet, distinct
from ..values.fields import Fields, constant
from ..values.labels import read_labels
from ..values.names import recognised
from ..values.numbers import Notation, read_numbers
from ..values.reader import stack
from .axes import is_period, read_axis_column
from .grids import set_errors_aside
from .vocabulary import further_columns, may_be_a_count, measure_named


def long_fields(sheet: Sheet, options: TriangleOptions, year: int) -> Fields:
    mapping = {**options.columns, **options.other_measures}
    further = further_columns(sheet.header, mapping)
    if "segment" in further and len(distinct(sheet.columns[sheet.header.index(further["segment"])])[1]) < 2:
        # A column of one value tells no segments apart.
        del further["segment"]
    fields = Fields.of_table(sheet, options, year, mapping | further | _one_development(sheet, mapping, year))
    if may_be_a_count(further.get("incurred", "")) and (paid := fields.terms.get("paid") or fields.terms.get("value")):
        notation = Notation(options.decimal, options.thousands)
        reported, amounts = (
            read_numbers(fields.sheet.columns[terms[0][1]], notation).values
            for terms in (fields.terms["incurred"], paid)
        )
        if are_counts(reported, amounts):
            fields.terms.setdefault("count", fields.terms.pop("incurred"))
    return fields


def are_counts(reported: Floats, paid: Floats) -> bool:
    """Reported amounts include what is paid, so whole numbers far below it are numbers of claims."""
    return bool((np.nan_to_num(reported) % 1 == 0).all() and np.nansum(reported) < np.nansum(paid) / 2)


def long_cells(fields: Fields, measure: str, others: list[str]) -> pd.DataFrame:
    origins, developments = read_axis_column(fields, "origin"), read_axis_column(fields, "development")
    count = len(fields.sheet)
    named = {name: constant(name, count) for name in (*MEASURES, *others) if name in fields}
    if "value" in fields and not (measure in fields.options.columns and "value" not in fields.options.columns):
        if measure in named and "measure" not in fields:
            raise InputError(f'it has a value column as well as {measure}. Say what that holds with measure = "...".')
        named["value"] = row_measures(fields, measure)
    values = {name: fields.numbers(name, required=False) for name in named}
    fields.total = float(np.nansum(values.get("value", next(iter(values.values())))))
    fields.detected["layout"] = "long"
    errors = set_errors_aside(fields, tuple(fields.terms[name][0][1] for name in named))
    labels = {"origin": origins.month, "origin_form": origins.form, **fields.currency()}
    labels |= {"development": developments.month, "development_form": developments.form}
    return stack(
        [
            fields.frame(**labels, measure=named[name], value=values[name], in_grid=False, error=error)
            for name, error in zip(named, errors, strict=True)
        ]
    )


def row_measures(fields: Fields, measure: str) -> pd.Categorical:
    """What each row holds: by its measure column, if there is one."""
    if "measure" in fields:
        return fields.words("measure", lambda text: measure_named(text) or text)
    return constant(measure, len(fields.sheet))


def _one_development(sheet: Sheet, mapping: dict[str, str], year: int) -> dict[str, str]:
    """A table may give each cell both its lag and its date. If they agree, the date says more."""
    found = recognised(sheet.header, TRIANGLES, mapping)
    rivals, origin = found.get("development", []), found.get("origin", [])
    if len(rivals) != 2 or len(origin) != 1:
        return {}
    codes = pd.DataFrame({at: distinct(sheet.columns[at])[0] for at in (*origin, *rivals)})
    counts = {len(codes[[*origin, *each]].drop_duplicates()) for each in (rivals, rivals[:1], rivals[1:])}
    dated = [at for at in rivals if is_period(read_labels(sheet.columns[at], None, year, numbers=True)).any()]
    return {"development": sheet.header[dated[0]]} if len(counts) == len(dated) == 1 else {}
