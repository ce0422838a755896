"""A table to what a command needs: a sample, strengths, a record, a scan or spectra."""
