model: {file: model.py, name: model, options: {mixing: 0.1}}
ensemble: {file: ensemble.nc, members: 4}
time: {start: 2030-01-01 00:00, interval: 6h, window: 2h, end: null}
observations: {file: observations.csv, error: 0.3, withheld: [C], background_check: 5}
filter:
  base: mfenkf
  alpha: 1.03
  update: perturbed
  radius: 30
  control_weight: 0.8
  surrogates:
    - {kind: model, options: {mixing: 0.13}, n_u: 8}
executor: {kind: serial, workers: null}
keep_members: true
seed: 3
