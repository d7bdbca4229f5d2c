"""Stored closings and their audit trail."""
