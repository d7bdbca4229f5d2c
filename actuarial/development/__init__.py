"""Link ratios, factors and tails: the pattern that most methods share."""
