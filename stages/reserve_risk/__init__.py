"""The one-year reserve risk and the undertaking-specific parameters."""
