"""Diagnostics, limits, files and text, which every other package may use."""
