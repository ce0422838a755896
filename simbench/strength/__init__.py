"""`weibull`: plain distributions of breakdown strengths, or of times at one stress."""
