# The best plan with three time scales.
seed: 1
replicates: 40000
truth: {n: 13.4, shape: 0.83, life: 1257 s, at: {stress: 80 kV}}
protocols:
  three_scales:
    a_constant: {specimens: 9, constant: 100 kV, rise: 1 kV/s, stop: {stress: 140 kV}}
    b_constant: {specimens: 4, constant: 77.5 kV, rise: 1 kV/s, stop: {stress: 140 kV}}
    c_constant: {specimens: 5, constant: 68.5 kV, rise: 1 kV/s, stop: {stress: 140 kV}}
estimators: [mle, mle_corrected]
