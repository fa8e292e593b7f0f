"""Loop form to the source of a NumPy module."""
