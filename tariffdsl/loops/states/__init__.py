"""Writes values in states as yearly recursions, which every target can print."""
