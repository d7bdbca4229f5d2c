"""Options of the IFRS 17 valuation."""

from ...options import Options


class Ifrs17Options(Options):
    """The liability for incurred claims."""
