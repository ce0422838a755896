# A plan that still works if the life line bends, as Liu's XLPE does.
#
# The rival keeps Liu's n below 88 kV. Its upper slope is solved so that a 1 kV/s ramp breaks down
# at the measured 96.33 kV, and it gives the five staircases' characteristic times within 12 %.
# No cumulative-exposure truth can match both exactly: the 1 min staircases outlasted the ramp.
seed: 1
truth: {n: 13.4, shape: 0.83, life: 1257 s, at: {stress: 80 kV}}
service: {stress: 30 kV}
protocols:
  fast_ramp:   # the optimum of plan_free.yaml
    ramp: {specimens: 10, ramp: {rate: 1 kV/s}, stop: {stress: 140 kV}}
    hold: {specimens: 8, constant: 70.2 kV, rise: 1 kV/s}
plan:
  specimens: 18
  specimen_time: 18.5 h
  max_stress: 140 kV
  max_rate: 1 kV/s
  rivals:
    two slopes: {knee: {stress: 88 kV, n_above: 59.5}}
