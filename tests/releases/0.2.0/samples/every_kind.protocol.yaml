# How the specimens beside this file were tested. `fit` reads it.
stresses: {humidity: power}
protocols:
  every_kind:
    a:
      specimens: 6
      ratio: {start: 50 kV, factor: 1.1, dwell: 20 min}
      rise: 1 kV/s
      temperature: 20 degC
      thickness: 300 um
      stresses: {humidity: 0.5}
    b:
      specimens: 6
      ramp: {start: 0 kV, rate: 0.5 kV/s}
      stop: {stress: 140 kV}
      temperature: 20 degC
      thickness: 300 um
      stresses: {humidity: 0.5}
    c:
      specimens: 6
      constant: 70 kV
      stop: {time: 8 h}
      temperature: 60 degC
      thickness: 300 um
      stresses: {humidity: 0.5}
    d:
      specimens: 6
      segments: [{hold: 30 kV, for: 1 d}, {ramp_to: 90 kV, over: 10 h}]
      stop: {failures: 4}
      temperature: 20 degC
      thickness: 300 um
      stresses: {humidity: 0.8}
