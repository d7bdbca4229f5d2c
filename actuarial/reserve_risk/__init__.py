"""One-year reserve risk and undertaking-specific parameters."""
