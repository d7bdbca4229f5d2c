"""The amounts that the actuary enters beside the methods: named claims, events, adjustments and the margin."""
