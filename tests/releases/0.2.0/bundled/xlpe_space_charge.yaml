# Thin XLPE films, whose apparent n depends on thickness while the intrinsic nr does not.
#
# From Z. Ma et al., IEEE Access, 2019, doi:10.1109/ACCESS.2019.2946521.
seed: 1
replicates: 2000
truth:
  shape: 3.8   # our maximum-likelihood fit to their Table 1
  at: {stress: 200 kV/mm, thickness: 60 um}
  space_charge:
    nr: 4.89   # these four are their Table 3
    cr: 5.92e15
    alpha: {60 um: 1.092, 70 um: 1.210, 80 um: 1.326}
    beta: {60 um: 1.178, 70 um: 1.327, 80 um: 1.472}
    build_up: 130 s   # 95 % settled after their 400 s
    interval: 60 s
    noise: 0.02   # assumed
protocols:
  withstand:   # their three fields and thicknesses; they used four or five specimens at each
    60um_180: {specimens: 5, constant: 180 kV/mm, thickness: 60 um}
    60um_200: {specimens: 5, constant: 200 kV/mm, thickness: 60 um}
    60um_220: {specimens: 5, constant: 220 kV/mm, thickness: 60 um}
    70um_180: {specimens: 5, constant: 180 kV/mm, thickness: 70 um}
    70um_200: {specimens: 5, constant: 200 kV/mm, thickness: 70 um}
    70um_220: {specimens: 5, constant: 220 kV/mm, thickness: 70 um}
    80um_180: {specimens: 5, constant: 180 kV/mm, thickness: 80 um}
    80um_200: {specimens: 5, constant: 200 kV/mm, thickness: 80 um}
    80um_220: {specimens: 5, constant: 220 kV/mm, thickness: 80 um}
estimators:
  - laghari: {per: thickness}
  - mle: {per: thickness}
  - space_charge   # all thicknesses pooled
