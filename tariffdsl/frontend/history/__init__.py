"""Reads the events of a tariff, and makes its model that of one slice of a changed contract."""
