"""Treaties, and what they take of the claims paid, incurred and still to come."""
