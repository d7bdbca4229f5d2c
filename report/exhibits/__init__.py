"""The evidence behind a figure, which the sections fold away and the workbench's screens share."""
