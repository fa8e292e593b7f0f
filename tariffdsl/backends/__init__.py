"""A package for each target, which prints the loop form."""
