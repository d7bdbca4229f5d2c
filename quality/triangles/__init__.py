"""Checks on triangles."""
