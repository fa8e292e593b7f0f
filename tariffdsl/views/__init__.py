"""Ways to look at a tariff: the report, an explanation, and the changes between two."""
