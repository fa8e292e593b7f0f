"""A plain scalar evaluation of the solved model, which shares no arithmetic with the generated code."""
