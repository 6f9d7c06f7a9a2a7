"""Neurofeedback: protocols, reward rules, sham feedback and blinding."""
