"""Tests and proves what a tariff claims."""
