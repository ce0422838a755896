"""Materials, tests and samples, in SI units. Nothing here knows of files, pandas or plots."""
