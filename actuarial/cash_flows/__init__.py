"""Laying a reserve out in time."""
