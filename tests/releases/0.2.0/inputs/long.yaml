replicates: 1010
truth: {n: 10, shape: 1.5, life: 2 h, at: {stress: 30 kV}}
protocols:
  holds:
    low: {specimens: 4, constant: 28 kV}
    high: {specimens: 4, constant: 40 kV}
estimators: [laghari]
