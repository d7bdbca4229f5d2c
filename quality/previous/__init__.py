"""Checks against the previous closing."""
