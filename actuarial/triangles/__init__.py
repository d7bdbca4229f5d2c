"""Calendars, triangles and the data of one segment."""
