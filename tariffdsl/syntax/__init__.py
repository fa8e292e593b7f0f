"""Stage 1: text to syntax tree."""
