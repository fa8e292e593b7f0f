"""Proves identities symbolically, for all terms, rates and amounts."""
