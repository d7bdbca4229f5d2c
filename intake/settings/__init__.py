"""The files that hold settings."""
