"""The workbench: a local page on which an actuary reviews one valuation and decides by pointing."""
