"""Options of the backtest and of the assumption search."""

from ..options import Options


class BacktestOptions(Options):
    """Forecasts made at past valuations."""


class SearchOptions(Options):
    """The search for chain ladder assumptions that would have worked."""
