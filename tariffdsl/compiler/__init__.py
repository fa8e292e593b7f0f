"""Runs the stages in order, keeps their results, and loads what they generate."""
