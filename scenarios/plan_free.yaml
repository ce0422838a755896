# The best test of any kind for the budget of Liu's constant-step protocol.
seed: 1
truth: {n: 13.4, shape: 0.83, life: 1257 s, at: {stress: 80 kV}}   # as in xlpe_dc.yaml
protocols:
  constant_step:   # Liu's protocol 1, for comparison
    1min: {specimens: 6, step: {start: 50 kV, increment: 5 kV, dwell: 1 min, rate: 1 kV/s}}
    5min: {specimens: 6, step: {start: 50 kV, increment: 5 kV, dwell: 5 min, rate: 1 kV/s}}
    25min: {specimens: 6, step: {start: 50 kV, increment: 5 kV, dwell: 25 min, rate: 1 kV/s}}
plan:
  specimens: 18
  specimen_time: 18.5 h
  max_stress: 140 kV
  max_rate: 1 kV/s
