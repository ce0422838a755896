# The best plan that `plan` found.
seed: 1
replicates: 40000
truth: {n: 13.4, shape: 0.83, life: 1257 s, at: {stress: 80 kV}}
protocols:
  best:
    a_constant: {specimens: 11, constant: 100 kV, rise: 1 kV/s, stop: {stress: 140 kV}}
    b_constant: {specimens: 7, constant: 69.5 kV, rise: 1 kV/s, stop: {stress: 140 kV}}
estimators: [mle, mle_corrected]
