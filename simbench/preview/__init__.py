"""`read`: a sheet as it is understood, and its layout."""
