"""Discounting, Solvency II and IFRS 17."""
