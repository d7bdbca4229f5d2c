"""The release of Closebook."""

__version__ = "0.2.0"
