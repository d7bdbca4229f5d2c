"""The actuary's judgements: which there are, and what each does to the booked reserve."""
