# Saved with 0.2.0, like the result beside it. Every later version must open both. Do not edit.
seed: 1
replicates: 20
stresses: {humidity: power}
truth:
  n: 13.4
  shape: 0.83
  life: 1257 s
  at: {stress: 80 kV, temperature: 20 degC, thickness: 0.3 mm, stresses: {humidity: 0.5}}
  activation_energy: 0.8 eV
  coefficients: {humidity: 2}
  space_charge: {distortion: 1.2, rotation: 1.178, noise: 0.02, interval: 60 s}
protocols:
  constant_step:
    1min: {specimens: 6, step: {start: 50 kV, increment: 5 kV, dwell: 1 min, rate: 1 kV/s}}
    25min: {specimens: 6, step: {start: 50 kV, increment: 5 kV, dwell: 25 min, rate: 1 kV/s}}
  every_kind:
    a: {specimens: 6, ratio: {start: 50 kV, factor: 1.1, dwell: 20 min}, rise: 1 kV/s}
    b: {specimens: 6, ramp: {start: 0 kV, rate: 500 V/s}, stop: {stress: 140 kV}}
    c: {specimens: 6, constant: 70 kV, temperature: 60 degC, stop: {time: 8 h}}
    d:
      specimens: 6
      stop: {failures: 4}
      stresses: {humidity: 0.8}
      segments:
        - {hold: 30 kV, for: 24 h}
        - {ramp_to: 90 kV, over: 10 h}
adaptive:
  one_by_one: {specimens: 12, specimen_time: 8 h, max_stress: 250 kV, max_rate: 1 kV/s, cells: 2}
estimators:
  - laghari
  - chen_wang
  - line_distance: {criterion: var, range: [4, 60]}
  - mle
  - mle: {label: known shape, shape: 0.83}
  - mle_corrected
  - space_charge
  - last_step
  - ramp_rate
intervals: profile
service: {stress: 40 kV, quantile: 10 %}
plan:
  specimens: 18
  specimen_time: 18.5 h
  max_stress: 140 kV
  max_rate: 1 kV/s
  choose_from:
    - step: {start: 50 kV, increment: 5 kV, dwell: {from: 1 min, to: 3 h}, rate: 1 kV/s}
