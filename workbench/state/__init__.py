"""What a review holds: the edits, their history, and the figures that follow from them."""
