"""The treaties of a closing: what is ceded, and the figures net of it."""
