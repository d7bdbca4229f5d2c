"""Reserves by entity, branch, product or IFRS 17 group."""
