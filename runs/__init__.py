"""Opening a run, and ending it as a stored closing, a draft or a replay. Locks, files and the clock are here."""
