"""Models fitted to a triangle, which several methods share: lines, regressions, growth curves, case run-off."""
