"""Bytes to cells, each as its format means it."""
