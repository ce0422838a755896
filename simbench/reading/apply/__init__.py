"""Cells and a layout to a table. Nothing here guesses."""
