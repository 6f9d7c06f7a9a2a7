"""The index of the runs that were recorded on this machine. The recordings are the truth."""
