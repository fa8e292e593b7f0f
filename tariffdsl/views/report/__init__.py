"""The Tarifbeschreibung: one HTML page on a tariff, for actuaries and auditors."""
