"""Files of scenarios, and the curves that they start from."""
