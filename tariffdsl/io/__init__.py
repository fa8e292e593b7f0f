"""Reads tables and contracts, and writes results."""
