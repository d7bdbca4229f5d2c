"""The largest inputs that are read. Each is far above real use, and refused before it costs much."""

FILE_BYTES = 8 * 1024**3
SETTINGS_BYTES = 10 * 1024**2
WORKBOOK_BYTES = 2 * 1024**3
"""Once unpacked."""
SHEET_CELLS = 100_000_000
FILES = 10_000
"""Behind one setting."""
ROWS = 100_000_000
COLUMNS = 2_000
SEGMENTS = 5_000
TITLE_ROWS = 100
"""How far down a header is looked for."""
YEARS_AWAY = 100
"""A date further than this from the valuation is taken to be mistyped."""
