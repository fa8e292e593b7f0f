"""Text as people save and type it: encodings, names, numbers and delimited files."""
