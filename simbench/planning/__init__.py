"""`plan` and `size`: which protocol to run, and on how many specimens."""
