"""What the gestures on each screen write into the settings."""
