"""What can be known about a model without calculating a contract."""
