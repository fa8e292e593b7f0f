"""Values a portfolio in partitions."""
