"""Stage 3: model to solved model. Each unknown gets a closed form, or else a root search."""
