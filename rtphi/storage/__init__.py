"""Reads and writes the TOML files that rtphi stores, and finds the user's folder for them."""
