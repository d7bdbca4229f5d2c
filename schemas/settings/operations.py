"""Settings of how and when a closing runs."""

from ...actuarial.options import Options


class ScheduleSettings(Options):
    """The quarterly deployment."""
