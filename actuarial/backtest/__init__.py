"""Forecasts made at past valuations, scored against what happened."""
