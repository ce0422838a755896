"""How sheets write numbers, durations, marks and units."""
