"""A module a command. Each has `register(commands)`, and imports heavy libraries only to run."""
