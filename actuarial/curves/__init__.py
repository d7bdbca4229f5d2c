"""Discount curves: as published, or built from market rates."""
