"""Which estimates are booked."""

from ..options import Options


class SelectionOptions(Options):
    """The methods whose weighted mean is booked."""

    methods: tuple[str, ...] | dict[str, float] = ("three_views",)
    """Names of runs under [methods]: a list for equal weights, or a weight for each."""

    @property
    def names(self) -> tuple[str, ...]:
        """Every run that has a weight on some origin."""
        return tuple(self.methods)
