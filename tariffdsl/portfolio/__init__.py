"""Contracts in, results out."""
