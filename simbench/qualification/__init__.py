"""`qualify`: from n to the test voltage, and what passing that test shows."""
