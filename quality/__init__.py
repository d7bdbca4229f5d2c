"""The data-quality checks, the gate and the controls on results."""
