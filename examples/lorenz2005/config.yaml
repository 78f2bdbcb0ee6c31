# Only what differs from the paper's settings.
run: model_ii

model:
  file: model.py
  name: model_ii
  options: {size: 240, k: 8, forcing: 10}

observations: {stride: 6}   # 40 of the 240 variables
snapshots: {count: 3000, holdout: 500, spacing: 2, burn_in: 15, chains: 100}
training: {epochs: 3}
assimilation: {cycles: 400, spinup: 100, seeds: 4, burn_in: 15}

variants:
  local_denkf: {radius: 20}
  local_mfenkf_pod: {radius: 20}
  local_nl_mfenkf_nn: {radius: 20}

experiments:
  energy: {r: [24, 40]}
  rom_dimension:
    algorithms: [local_denkf, local_mfenkf_pod, local_nl_mfenkf_nn]
    r: [24, 40]
    n_x: 3
    alpha: 1.05
    enkf_alpha: 1.05
  ensemble_inflation:
    algorithms: [local_mfenkf_pod, local_nl_mfenkf_nn, local_denkf, enkf]
    r: 40
    n_x: [3, 6, 24]
    alpha: [1.02, 1.05]
