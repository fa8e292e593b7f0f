"""Calculates contracts in many scenarios, and generates those."""
