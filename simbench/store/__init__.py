"""The result folder: its batches, its tables, and who may write to it."""
