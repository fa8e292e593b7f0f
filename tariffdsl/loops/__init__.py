"""Solved model to loop form. Decides once what is computed where, and what is shared or tabulated."""
