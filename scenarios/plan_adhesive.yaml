# A published optimum for `plan`: Meeker and Escobar's adhesive bond, aged by heat alone.
# Their plan puts 212 specimens at 95 degC and 88 at 120 degC.
seed: 1
truth:
  shape: 1.667
  life: 11533.5 d   # so that 0.1 % fail within 183 days
  at: {temperature: 50 degC}
  activation_energy: 0.726 eV
service: {temperature: 50 degC, quantile: 10 %}
plan:
  goal: life
  specimens: 300
  deadline: 183 d
  cells: 300
  temperature: {from: 50 degC, to: 120 degC}
