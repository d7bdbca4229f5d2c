"""Settings of the report."""

from ...actuarial.options import Options


class ReportSettings(Options):
    """How figures are displayed. No result depends on it."""
