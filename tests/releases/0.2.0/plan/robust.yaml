# The plan that keeps to the limits if the guess is wrong.
seed: 1
replicates: 40000
truth: {n: 13.4, shape: 0.83, life: 1257 s, at: {stress: 80 kV}}
protocols:
  robust:
    a_constant: {specimens: 11, constant: 100 kV, rise: 1 kV/s, stop: {time: 210 min, stress: 140 kV}}
    b_constant: {specimens: 7, constant: 69.5 kV, rise: 1 kV/s, stop: {time: 210 min, stress: 140 kV}}
estimators: [mle, mle_corrected]
