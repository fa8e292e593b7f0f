"""Loop form to C99."""
