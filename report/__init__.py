"""HTML, Excel and CSV, from stored tables only."""
