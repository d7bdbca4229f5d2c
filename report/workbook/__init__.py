"""Excel workbooks: the results of a closing, chosen tables on one sheet, and the user's own workbook filled in."""
