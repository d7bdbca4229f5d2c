"""Distributions of a reserve, and how they combine."""
