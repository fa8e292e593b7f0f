"""Expressions as trees, shared by the model, the solved model and the plan."""
