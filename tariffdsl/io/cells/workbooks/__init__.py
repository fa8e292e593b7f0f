"""The sheets of workbooks, read as lists of filled cells, so that a far corner costs nothing."""
