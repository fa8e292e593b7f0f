"""What a generated module needs at run time. These files are copied into it, so they import only NumPy."""
