"""Keeps users' text from running as a formula when a spreadsheet opens it."""

import re
from typing import Any

import pandas as pd

# A spreadsheet set to semicolons splits a line there, so what follows one may start a cell too.
_FORMULA = r'(^|[;\t\r\n])([\s"]*[=+\-@])'


def as_text(value: Any) -> Any:
    """Text with an apostrophe before whatever could start a formula. Any other value is left alone.

    >>> as_text("=1+1"), as_text("Motor"), as_text(-5.0)
    ("'=1+1", 'Motor', -5.0)
    """
    return re.sub(_FORMULA, r"\1'\2", value) if isinstance(value, str) else value


def with_safe_text(frame: pd.DataFrame) -> pd.DataFrame:
    """``as_text`` on every cell of text, a column at a time."""
    texts = {
        str(name): column.str.replace(_FORMULA, r"\1'\2", regex=True) if column.dtype == "str" else column.map(as_text)
        for name, column in frame.items()
        if column.dtype.kind == "O"
    }
    return frame.assign(**texts)
