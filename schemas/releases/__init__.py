"""What each release changed that a stored closing can meet."""
