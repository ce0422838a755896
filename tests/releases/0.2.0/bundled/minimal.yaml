# The least that a run needs. Copy it, and change the numbers.
truth: {n: 10, shape: 1.5, life: 2 h, at: {stress: 30 kV}}   # 63.2 % fail by 2 h at 30 kV
protocols:
  my_test:
    low: {specimens: 8, constant: 28 kV, stop: {time: 24 h}}
    high: {specimens: 8, constant: 40 kV}
estimators: [laghari, mle]
