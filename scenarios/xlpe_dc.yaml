# XLPE under DC: Liu's two staircase protocols against two ramps and two holds.
#
# Liu et al., "A new method of estimating the inverse power law ageing parameter of XLPE based on
# step-stress tests": 0.3 mm plaques at room temperature.
seed: 1
replicates: 10000
rival_replicates: 500   # finds each error to about 4 %, which is enough to choose by
truth:
  n: 13.4          # the working value that Liu et al. recommend
  shape: 0.83      # maximum-likelihood fit to all 30 specimens of their Tables 1 and 2
  life: 1257 s     # from the same fit
  at: {stress: 80 kV}
  # Liu measured no space charge. These values are borrowed from the much thinner (60 um) films of
  # Ma et al., IEEE Access, 2019. They move no failure time; only `space_charge` uses them.
  space_charge:
    distortion: 1.2   # their Table 2: 217.5 kV/mm inside, for 180 kV/mm applied
    rotation: 1.178   # beta, in their Table 3
    noise: 0.02       # assumed; their Table 1 scatters by 2 to 3 % between specimens
    interval: 60 s    # their sampling interval
protocols:
  constant_step:   # Liu's protocol 1
    1min: {specimens: 6, step: {start: 50 kV, increment: 5 kV, dwell: 1 min, rate: 1 kV/s}}
    5min: {specimens: 6, step: {start: 50 kV, increment: 5 kV, dwell: 5 min, rate: 1 kV/s}}
    25min: {specimens: 6, step: {start: 50 kV, increment: 5 kV, dwell: 25 min, rate: 1 kV/s}}
  constant_ratio:  # Liu's protocol 2
    1min: {specimens: 6, ratio: {start: 50 kV, factor: 1.1, dwell: 1 min, rate: 1 kV/s}}
    20min: {specimens: 6, ratio: {start: 50 kV, factor: 1.1, dwell: 20 min, rate: 1 kV/s}}
  # Our choice: Liu's 1 kV/s ramp and one a hundred times slower, at about protocol 1's cost.
  # On the real material one power law does not reach such fast ramps.
  two_ramps:
    fast: {specimens: 9, ramp: {start: 0 kV, rate: 1 kV/s}}
    slow: {specimens: 9, ramp: {start: 0 kV, rate: 10 V/s}}
  # Two holds at the same cost, placed below the stress at which Liu's life line bends.
  two_holds:
    high: {specimens: 11, constant: 88 kV, rise: 1 kV/s}
    low: {specimens: 7, constant: 69.7 kV, rise: 1 kV/s}
estimators: [laghari, chen_wang, line_distance, mle, mle_corrected, space_charge]
intervals: profile
