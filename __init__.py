"""Closebook: a non-life insurer's quarterly reserve closing."""

import os

__version__ = "0.1.0"

# Prefect and Great Expectations read these when they are imported, and child processes inherit them.
for _name, _value in {
    "DO_NOT_TRACK": "1",
    "GX_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
}.items():
    os.environ.setdefault(_name, _value)
