"""Claim transactions."""
