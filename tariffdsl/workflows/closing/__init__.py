"""The close of a business year, from two extracts and the movements between them."""
