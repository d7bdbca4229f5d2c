"""The quality gate and the controls on results."""
