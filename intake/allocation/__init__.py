"""The columns that say to which unit a claim or a premium belongs."""
