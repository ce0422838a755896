"""`run`, `simulate` and `report`: how each estimator performs on simulated tests."""
