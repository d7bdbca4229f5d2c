"""Finding and opening files, whatever their format."""
