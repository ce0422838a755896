"""`pea`: from charge-density scans to the inner field and Ma's parameters."""
