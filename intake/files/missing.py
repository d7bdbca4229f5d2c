"""The one failure to read that time may cure."""

from ...actuarial.errors import InputError


class MissingInput(InputError):
    """A file or a query's rows that are not there, or not yet: a scheduled closing may wait for them."""
