"""The default reserve: the median of a paid, an incurred and a case-reserve view, with a fitted range."""
