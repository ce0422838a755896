"""`app`: the same jobs in a browser. Its routes are internal, and may change in any release."""
