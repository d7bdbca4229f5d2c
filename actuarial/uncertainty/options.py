"""Options of the range of the booked reserve."""

from ..options import Options


class RangeOptions(Options):
    """Where the distribution of the booked reserve comes from, and how segments are joined."""

    @property
    def names(self) -> tuple[str, ...]:
        """The runs under [methods] that the range needs."""
        return ()
