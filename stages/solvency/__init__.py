"""The Solvency II technical provisions."""
