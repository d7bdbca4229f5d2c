"""A stored closing in the forms that `closebook export` writes: text files, one sheet, or the user's own workbook."""
