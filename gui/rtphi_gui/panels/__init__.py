"""A module a panel."""
