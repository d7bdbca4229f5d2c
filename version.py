"""The release of Closebook."""

__version__ = "0.1.0"
