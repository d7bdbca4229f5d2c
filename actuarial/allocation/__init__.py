"""Sharing a segment's reserve among the units in which it is accounted for."""
