"""What the printers of C and Java share. Both calculate one contract at a time."""
