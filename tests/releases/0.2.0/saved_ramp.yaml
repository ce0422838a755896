# The ramp result in 'films.csv'. A ramp at one rate says nothing of n, so n is a guess.
# Give `plan` your limits, and a range for n.
truth: {n: 10.0, breakdown: {rate: 1 kV/mm/s, scale: 304.462 kV/mm, shape: 15.4535}}
