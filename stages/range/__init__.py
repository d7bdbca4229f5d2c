"""The range of the booked reserve."""
