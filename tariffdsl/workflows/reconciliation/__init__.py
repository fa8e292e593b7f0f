"""Compares the values in an extract from an administration system with the tariff's own."""
