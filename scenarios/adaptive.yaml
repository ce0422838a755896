# One budget, spent in four ways: Liu's protocol, the best fixed plan, and `advise` twice.
#
# The fixed plan was made for this very truth. The adaptive test is told only the limits. Change n
# or the life, and see which of them still keeps to its hours.
seed: 1
replicates: 2000
truth: {n: 13.4, shape: 0.83, life: 1257 s, at: {stress: 80 kV}}   # as in xlpe_dc.yaml
protocols:
  constant_step:   # Liu's protocol 1
    1min: {specimens: 6, step: {start: 50 kV, increment: 5 kV, dwell: 1 min, rate: 1 kV/s}}
    5min: {specimens: 6, step: {start: 50 kV, increment: 5 kV, dwell: 5 min, rate: 1 kV/s}}
    25min: {specimens: 6, step: {start: 50 kV, increment: 5 kV, dwell: 25 min, rate: 1 kV/s}}
  best_fixed:   # close to what `plan` finds for plan_free.yaml
    ramps: {specimens: 11, ramp: {rate: 1 kV/s}}
    held: {specimens: 7, constant: 69.4 kV, rise: 1 kV/s}
adaptive:
  one_by_one: {specimens: 18, specimen_time: 18.5 h, max_stress: 250 kV, max_rate: 1 kV/s, cells: 1}
  safe:   # as `advise` comes: it keeps off lives so short that the line may bend
    {specimens: 18, specimen_time: 18.5 h, max_stress: 250 kV, max_rate: 1 kV/s, shortest_life: 350 s}
estimators: [mle]
