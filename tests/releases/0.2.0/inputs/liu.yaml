# The protocols behind Liu's Tables 1 and 2, for `fit`.
protocols:
  constant_step:
    1min: &step1 {specimens: 6, step: {start: 50 kV, increment: 5 kV, dwell: 1 min, rate: 1 kV/s}}
    5min: &step5 {specimens: 6, step: {start: 50 kV, increment: 5 kV, dwell: 5 min, rate: 1 kV/s}}
    25min: &step25 {specimens: 6, step: {start: 50 kV, increment: 5 kV, dwell: 25 min, rate: 1 kV/s}}
  constant_ratio:
    1min: &ratio1 {specimens: 6, ratio: {start: 50 kV, factor: 1.1, dwell: 1 min, rate: 1 kV/s}}
    20min: &ratio20 {specimens: 6, ratio: {start: 50 kV, factor: 1.1, dwell: 20 min, rate: 1 kV/s}}
  all:
    step 1min: *step1
    step 5min: *step5
    step 25min: *step25
    ratio 1min: *ratio1
    ratio 20min: *ratio20
