"""The commands, one to a module. Each has `register`, and imports heavy libraries only to run."""
