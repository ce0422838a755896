truth: {n: 13.4, shape: 0.83, life: 1257 s, at: {stress: 80 kV}}
plan:
  specimens: 18
  specimen_time: 18.5 h
  max_stress: 140 kV
  max_rate: 1 kV/s
  choose_from:
    - constant: {from: 60 kV, to: 100 kV}
