"""What differs between two tariffs, and what that does to their figures."""
