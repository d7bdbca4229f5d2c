"""results.xlsx, and the writer of Excel sheets."""
