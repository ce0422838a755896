"""The model and the batched solvers. Nothing here knows of files, pandas, plots or commands.

Quantities are in SI units. Inside the solvers, replicates run along the last axis.
"""
