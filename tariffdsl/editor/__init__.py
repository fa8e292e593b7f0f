"""Support for editing tariffs: the formatter and the language server."""
