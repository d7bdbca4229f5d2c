"""Solvency II technical provisions and the capital that drives the risk margin."""
