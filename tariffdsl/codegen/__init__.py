"""Stage 5: plan to the source of a standalone NumPy module."""
