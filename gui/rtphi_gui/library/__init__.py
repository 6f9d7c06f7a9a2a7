"""The library on the start page: the list of runs, and a person's runs over time."""
