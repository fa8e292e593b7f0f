"""Runs a closed portfolio forward. A library gives each contract's part, and this package sums them."""
