"""What keeps a summary up to date under decay."""
