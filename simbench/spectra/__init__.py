"""`loss`: tan δ against frequency and temperature."""
