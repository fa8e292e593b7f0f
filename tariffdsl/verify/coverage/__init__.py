"""Carries a check from a sample to every admitted contract."""
