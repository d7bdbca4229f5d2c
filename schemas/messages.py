"""How a stored message is read: prose, which may end in indented lines to copy into the settings."""

from ..actuarial.notes import split_lines, strip_lines

__all__ = ["LINES_CAPTION", "split_lines", "strip_lines"]

LINES_CAPTION = "For the settings, with your own figures. If a table is there already, add to it:"
