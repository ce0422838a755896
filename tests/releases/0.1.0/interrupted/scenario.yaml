# The scenario as it was run.
seed: 1
replicates: 1010
intervals: profile
truth: {n: 13.4, shape: 0.83, life: 1257 s, at: {stress: 80 kV}}
protocols:
  ramps:
    fast: {specimens: 6, ramp: {rate: 1 kV/s}}
    slow: {specimens: 6, ramp: {rate: 10 V/s}}
estimators: [laghari]
