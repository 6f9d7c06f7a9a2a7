"""Small things that every layer shares: array types, colours, wording and the update rate."""
