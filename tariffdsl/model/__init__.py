"""The model of a tariff: its formulas as trees, their units, and its inputs, values and checks."""
