"""Numeric tables: the installed SOA collection and users' own files."""
