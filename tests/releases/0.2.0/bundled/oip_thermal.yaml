# Oil-impregnated paper whose n falls with temperature: six specimens at each of three.
#
# From a study of field-aged paper out of TenneT's high-pressure gas-filled cables (Tables 1, 2).
# Its specimens were first aged for 504 h at their test temperature, so n mixes ageing with heat.
# n and the shape are its Table 2. Each life is the one that gives the strength that it measured
# in a ramp of 26.5 V/s: 10.22, 9.24 and 8.89 kV. Its K is not used: K has no stated unit, and read
# in hours and kV it makes the strength rise with temperature.
# What the paper leaves open, and we assume:
# - The step time. 24 h makes the test last "over a week", as it did.
# - The second level. We take 1 kV above the first, like the later steps.
# - The final step. We take the last one below the ramp strength, and censor there.
# - Rises are instant, and a specimen that fails on the first step is kept, not replaced.
seed: 1
replicates: 1000
truth:
  n: {table: {45 degC: 13.61, 60 degC: 10.81, 75 degC: 7.38}}
  life: {table: {45 degC: 123.3 h, 60 degC: 6.265 h, 75 degC: 0.7773 h}}
  shape: 1.5
  at: {stress: 5 kV, temperature: 60 degC}
protocols:
  staircase:   # the first step is 30 % of the ramp strength
    45C:
      specimens: 6
      temperature: 45 degC
      segments:
        - {hold: 3.1 kV, for: 24 h}
        - {hold: 4.1 kV, for: 72 h}
        - {hold: 5.1 kV, for: 24 h}
        - {hold: 6.1 kV, for: 24 h}
        - {hold: 7.1 kV, for: 24 h}
        - {hold: 8.1 kV, for: 24 h}
        - {hold: 9.1 kV, for: 24 h}
        - {hold: 10.1 kV, for: 24 h}
    60C:
      specimens: 6
      temperature: 60 degC
      segments:
        - {hold: 2.8 kV, for: 24 h}
        - {hold: 3.8 kV, for: 72 h}
        - {hold: 4.8 kV, for: 24 h}
        - {hold: 5.8 kV, for: 24 h}
        - {hold: 6.8 kV, for: 24 h}
        - {hold: 7.8 kV, for: 24 h}
        - {hold: 8.8 kV, for: 24 h}
    75C:
      specimens: 6
      temperature: 75 degC
      segments:
        - {hold: 2.7 kV, for: 24 h}
        - {hold: 3.7 kV, for: 72 h}
        - {hold: 4.7 kV, for: 24 h}
        - {hold: 5.7 kV, for: 24 h}
        - {hold: 6.7 kV, for: 24 h}
        - {hold: 7.7 kV, for: 24 h}
        - {hold: 8.7 kV, for: 24 h}
estimators:
  - mle: {label: separate, per: temperature}
  - mle: {label: joint, n_of_temperature: quadratic, at_each: temperature}
