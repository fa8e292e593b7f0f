"""Applies events to contracts, and sums their slices. What an event does stands in the tariff."""
