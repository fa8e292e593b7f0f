"""The standard spacing of a tariff file."""
