"""How `fit` words and draws what it has computed."""
