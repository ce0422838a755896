# Fitted to 'liu_all.csv' by maximum likelihood. The truth is an estimate: give `plan` its ranges.
# `plan` holds what this test used; set your own limits. `uncertainty` is read by `life` alone.
seed: 1
replicates: 2000
truth: {n: 12.7199, shape: 0.826864, life: 1257.13 s, at: {stress: 80 kV}}
protocols:
  all:
    step 1min: {specimens: 6, step: {start: 50 kV, increment: 5 kV, dwell: 1 min, rate: 1 kV/s}}
    step 5min: {specimens: 6, step: {start: 50 kV, increment: 5 kV, dwell: 5 min, rate: 1 kV/s}}
    step 25min: {specimens: 6, step: {start: 50 kV, increment: 5 kV, dwell: 25 min, rate: 1 kV/s}}
    ratio 1min: {specimens: 6, ratio: {start: 50 kV, factor: 1.1, dwell: 1 min, rate: 1 kV/s}}
    ratio 20min: {specimens: 6, ratio: {start: 50 kV, factor: 1.1, dwell: 20 min, rate: 1 kV/s}}
plan: {specimens: 30, specimen_time: 29.9 h, max_stress: 118 kV, max_rate: 1 kV/s}
uncertainty:
  parameters: [n, ln_shape, ln_life]
  covariance:
  - [5.2299174, -0.443389544, 0.184008308]
  - [-0.443389544, 0.0580286387, -0.00375587713]
  - [0.184008308, -0.00375587713, 0.0682061188]
  failures: 30
  values: [12.719925, -0.190114977, 7.13658612]
  laws:
    power:
      values: [12.719925, -0.190114977, 7.13658612]
      covariance:
      - [4.64713406, -0.393981491, 0.163503782]
      - [-0.393981491, 0.0515623562, -0.00333734995]
      - [0.163503782, -0.00333734995, 0.0606057331]
    sqrt:
      values: [12.0765656, -0.173743621, 7.20397555]
      covariance:
      - [3.82345305, -0.359788764, 0.138736956]
      - [-0.359788764, 0.0517245396, -0.00275484051]
      - [0.138736956, -0.00275484051, 0.0581554936]
    exponential:
      values: [11.399173, -0.156127914, 7.2761299]
      covariance:
      - [3.08582939, -0.322809891, 0.114898697]
      - [-0.322809891, 0.0513983429, -0.00194786037]
      - [0.114898697, -0.00194786037, 0.0555824366]
service: {stress: 30 kV}
