"""The mathematics: no files, no clock, no Prefect and no global random state."""
