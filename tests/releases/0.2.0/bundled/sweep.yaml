# A sweep: how the error of n falls as Liu's constant-ratio protocol gets more specimens.
seed: 1
replicates: 2000
truth: {n: 13.4, shape: 0.83, life: 1257 s, at: {stress: 80 kV}}
protocols:
  constant_ratio:
    1min: {specimens: 6, ratio: {start: 50 kV, factor: 1.1, dwell: 1 min, rate: 1 kV/s}}
    20min: {specimens: 6, ratio: {start: 50 kV, factor: 1.1, dwell: 20 min, rate: 1 kV/s}}
estimators: [line_distance, mle, mle_corrected]
sweep:
  protocols.*.*.specimens: [4, 6, 12, 24, 48]
