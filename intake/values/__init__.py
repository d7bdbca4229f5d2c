"""Columns of text as dates, numbers and labels."""
