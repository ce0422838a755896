"""Materials, tests and samples, in SI units. Nothing here knows of files, pandas or plots.

"Eq. N" is an equation of docs/mathematics.md, whose symbols the code shares.
"""
