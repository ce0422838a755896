# The scenario as it was run.
seed: 1
replicates: 20
intervals: profile
truth: {n: 10, shape: 1.5, life: 2 h, at: {stress: 30 kV}}
protocols:
  holds:
    low: {specimens: 4, constant: 28 kV}
    high: {specimens: 4, constant: 40 kV}
estimators: [laghari]
