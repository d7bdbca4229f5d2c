"""Checks on claim transactions."""
