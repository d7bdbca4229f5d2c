"""Closebook: a non-life insurer's quarterly reserve closing. The names of ``__all__`` are its Python API."""

import os
from typing import TYPE_CHECKING

from .version import __version__ as __version__

__all__ = [
    "ClosebookError",
    "Closing",
    "Draft",
    "Estimate",
    "InputError",
    "IntegrityError",
    "SegmentData",
    "Triangle",
    "build_segment",
    "draft",
    "methods",
    "open_closing",
    "read_claims",
    "read_segments",
    "read_triangle",
    "reserve",
]

if TYPE_CHECKING:
    from .api import (
        ClosebookError,
        Closing,
        Draft,
        Estimate,
        InputError,
        IntegrityError,
        SegmentData,
        Triangle,
        build_segment,
        draft,
        methods,
        open_closing,
        read_claims,
        read_segments,
        read_triangle,
        reserve,
    )
else:

    def __getattr__(name):
        # The API needs pandas, which the command line must not wait for.
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from . import api

        return getattr(api, name)

    def __dir__():
        return [*__all__, "__version__"]


# Prefect and Great Expectations read these when they are imported, and child processes inherit them.
for _name, _value in {
    "DO_NOT_TRACK": "1",
    "GX_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
}.items():
    os.environ.setdefault(_name, _value)
