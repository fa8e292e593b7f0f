"""Stage 2: syntax tree to model. Names are resolved, units checked, functions and `with` expanded."""
