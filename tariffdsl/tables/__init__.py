"""Numeric tables: the installed SOA collection and users' own CSV and XTbML files."""
