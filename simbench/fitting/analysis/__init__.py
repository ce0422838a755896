"""What `fit` computes. Nothing here words an answer or draws."""
