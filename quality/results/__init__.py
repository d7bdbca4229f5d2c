"""The controls on results."""
