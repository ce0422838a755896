"""From samples to estimates, a whole batch at a time, with replicates along the last axis.

"Eq. N" is an equation of docs/mathematics.md, whose symbols the code shares.
"""
