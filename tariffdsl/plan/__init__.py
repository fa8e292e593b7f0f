"""Stage 4: solved model to plan. Decides what is computed where, and what is shared or tabulated."""
