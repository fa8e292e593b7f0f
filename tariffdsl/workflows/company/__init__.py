"""The company's figures: the test of financeability, and the allocation of the gross surplus."""
