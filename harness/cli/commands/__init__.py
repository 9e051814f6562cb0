"""One thin module for each command. Each has `register(app)`."""
