# A railway cable under heat, humidity and vibration, with no electrical stress.
#
# After L. Mariut, C. Lungoci and E. Helerea, "Effects of multiple stresses on power cables and
# energy storage devices". As there, every stress has an Arrhenius term. Each coefficient is our
# least-squares line through a row of their Table 6. At the duty point those lines give mean lives
# of 137, 196 and 232 h; we take their geometric mean, 184 h. The shape is from their Table 4.
seed: 1
replicates: 2000
stresses: {humidity: arrhenius, vibration: arrhenius}
truth:
  shape: 3.4559
  life: 204 h
  at: {temperature: 348 K, stresses: {humidity: 0.45, vibration: 10 Hz}}
  activation_energy: 0.469 eV
  coefficients: {humidity: 0.837, vibration: 8.5}
service: {temperature: 323 K, stresses: {humidity: 0.3, vibration: 5 Hz}}
protocols:
  stepped:   # their Table 2. The specimens and the 60 h a step are assumed.
    A:
      specimens: 10
      temperature:
        [{hold: 323 K, for: 60 h}, {hold: 333 K, for: 60 h}, {hold: 343 K, for: 60 h}, {hold: 353 K, for: 60 h}]
    B:
      specimens: 10
      stresses:
        humidity:
          [{hold: 0.3, for: 60 h}, {hold: 0.4, for: 60 h}, {hold: 0.5, for: 60 h}, {hold: 0.6, for: 60 h}]
    C:
      specimens: 10
      stresses:
        vibration:
          [{hold: 5 Hz, for: 60 h}, {hold: 10 Hz, for: 60 h}, {hold: 15 Hz, for: 60 h}, {hold: 20 Hz, for: 60 h}]
  constant:   # the ends of the same ranges, one stress at a time
    cool: {specimens: 5, temperature: 323 K}
    hot: {specimens: 5, temperature: 353 K}
    dry: {specimens: 5, stresses: {humidity: 0.3}}
    damp: {specimens: 5, stresses: {humidity: 0.6}}
    calm: {specimens: 5, stresses: {vibration: 5 Hz}}
    shaken: {specimens: 5, stresses: {vibration: 20 Hz}}
estimators: [mle]
