"""Opening a run, and ending it: the summary, the controls, the stored closing or its replay."""
