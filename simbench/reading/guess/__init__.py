"""Cells to a layout and doubts. A rule changes nothing: it returns proposals."""
