"""The native engine: builds a tariff's C, and calls it on the columns of a module."""
