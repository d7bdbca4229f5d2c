"""An export template: which figures of a closing go where in the user's own workbook."""

from typing import Self

from pydantic import Field, StrictBool, StrictFloat, StrictInt, StrictStr, model_validator

from ...actuarial.options import Options

Wanted = StrictStr | StrictBool | StrictInt | StrictFloat


class ExportGrid(Options):
    """Lays one column of a table out in two directions. The defaults suit a triangle."""

    rows: str = "origin"
    """The column whose labels run down."""
    columns: str = "development"
    """The column whose labels run across."""
    value: str = "value"
    """The column that fills the cells."""


class ExportBlock(Options):
    """Some rows of one table, and their place."""

    table: str
    """The name of the table."""
    sheet: str
    """A sheet that the workbook already has."""
    cell: str = Field(pattern=r"^\$?[A-Za-z]{1,3}\$?[1-9][0-9]*$")
    """The top-left cell of the data, such as "B4". Headers go above it and, in a grid, to its left."""
    where: dict[str, Wanted | tuple[Wanted, ...]] = Field(default_factory=dict)
    """The value that a column must hold; "" for an empty one. A list keeps those values, in that order."""
    columns: tuple[str, ...] = ()
    """The columns to write, in order. By default all those that `where` does not fix."""
    grid: ExportGrid | None = None
    """In place of columns: a grid."""
    headers: bool = False
    """Also write the names of the columns, or the labels of a grid."""

    @model_validator(mode="after")
    def _one_layout(self) -> Self:
        if self.grid and self.columns:
            raise ValueError("columns and grid are alternatives: keep one of them.")
        return self


class ExportTemplate(Options):
    """A whole template file."""

    workbook: str
    """Your .xlsx or .xlsm file, by its path from the template. It is never changed."""
    blocks: tuple[ExportBlock, ...] = Field(min_length=1)
    """One [[blocks]] section for each block."""
