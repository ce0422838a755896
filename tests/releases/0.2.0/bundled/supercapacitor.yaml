# A supercapacitor pack under heat, vibration and on/off cycling.
#
# After Mariut, Lungoci and Helerea, as cable.yaml is. The coefficients and the mean life of 467 h
# are our least-squares lines through their Table 7, and the shape is from their Table 5.
# They print no usable effect of cycling: we assume that it halves the life.
seed: 1
replicates: 2000
stresses: {vibration: arrhenius, cycling: indicator}
truth:
  shape: 3.9554
  life: 516 h
  at: {temperature: 348 K, stresses: {vibration: 10 Hz, cycling: on}}
  activation_energy: 0.614 eV
  coefficients: {vibration: 3.83, cycling: -0.693}
protocols:
  constant:   # the ends of the ranges in their Table 3; the specimens are assumed
    cool: {specimens: 6, temperature: 323 K}
    hot: {specimens: 6, temperature: 353 K}
    calm: {specimens: 6, stresses: {vibration: 5 Hz}}
    shaken: {specimens: 6, stresses: {vibration: 20 Hz}}
    idle: {specimens: 6, stresses: {cycling: off}}
estimators: [mle]
