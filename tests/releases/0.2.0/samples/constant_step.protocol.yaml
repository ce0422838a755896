# How the specimens beside this file were tested. `fit` reads it.
stresses: {humidity: power}
protocols:
  constant_step:
    1min:
      specimens: 6
      step: {start: 50 kV, increment: 5 kV, dwell: 1 min, rate: 1 kV/s}
      temperature: 20 degC
      thickness: 300 um
      stresses: {humidity: 0.5}
    25min:
      specimens: 6
      step: {start: 50 kV, increment: 5 kV, dwell: 25 min, rate: 1 kV/s}
      temperature: 20 degC
      thickness: 300 um
      stresses: {humidity: 0.5}
