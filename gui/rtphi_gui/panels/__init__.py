"""The window's panels, with one module for each subject."""
