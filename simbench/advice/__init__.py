"""`advise`: the next specimens, from the results so far."""
