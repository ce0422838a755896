"""Output folders and files, and who may write to them."""
