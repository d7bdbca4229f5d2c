"""The movement of a liability between two closings."""
