"""Draw batches of replicates and give them to the estimators, here or on workers."""
