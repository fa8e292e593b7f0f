"""Checks, and the proofs behind them."""
