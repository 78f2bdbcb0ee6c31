run: paper
root_seed: 2021
model:
  name: lorenz96
  file: null
  options: {size: 40, forcing: 8, dt: 0.05}
snapshots: {count: 5000, holdout: 2000, spacing: 36.0, burn_in: 36.0, chains: 250}
pod: {modes: 200}
training: {hidden: 200, left_inverse_weight: 1000.0, trajectory_weight: 1.0, trajectory_steps: 5,
  trajectory_dt: null, optimizer: soap, warmup_epochs: 300, warmup_rate: 0.02, epochs: 6,
  rate: 0.0003, batch_size: 500, augment: true, seed: 0, device: cpu}
observations: {stride: 1, variance: 1.0, observer: null}
assimilation: {cycles: 1100, spinup: 100, seeds: 20, burn_in: 36.0, initial_spread: 1.0,
  divergence_threshold: 1.0}
filter:
  update: perturbed
  centre_perturbations: false
  radius: null
  taper: gaspari_cohn
  scores: []
  n_u: null
  ancillary_alpha: 1.01
  control_weight: 0.5
  perturbation_scale: 1.0
  mean_adjustment: control
  adjustment_tolerance: 0.001
  adjustment_iterations: 10
  coarser_r: []
variants:
  local_denkf:
    update: deterministic
    radius: {'2': 0.6, '3': 1.2, '4': 2.0, '6': 3.0, '8': 7.0, '12': 7.0, '16': 11.0,
      '32': 11.0}
    taper: gaussian
    base: enkf
  local_mfenkf_pod:
    update: deterministic
    radius: {'2': 3.0, '3': 3.0, '4': 4.5, '6': 4.5, '8': 4.5, '12': 7.0, '16': 7.0,
      '32': 11.0}
    taper: gaussian
    n_u: 32
    base: mfenkf_pod
  local_nl_mfenkf_nn:
    update: deterministic
    radius: {'2': 3.0, '3': 4.5, '4': 4.5, '6': 7.0, '8': 7.0, '12': 7.0, '16': 11.0,
      '32': 11.0}
    taper: gaussian
    n_u: 32
    base: nl_mfenkf_nn
  nl_principal: {mean_adjustment: principal, base: nl_mfenkf_nn}
  nl_kalman: {mean_adjustment: kalman, base: nl_mfenkf_nn}
  nl_telescopic:
    coarser_r: [21]
    base: nl_mfenkf_nn
experiments:
  energy:
    r: [7, 14, 21, 28, 35]
    forecast_cycles: 20
  rom_dimension:
    algorithms: [enkf, mfenkf_pod, nl_mfenkf_nn, mfenkf_nn]
    r: [7, 14, 21, 28, 35]
    n_x: 32
    alpha: 1.05
    enkf_alpha: 1.07
  ensemble_inflation:
    algorithms: [mfenkf_pod, nl_mfenkf_nn, mfenkf_nn, enkf]
    r: 28
    n_x: [12, 16, 20, 24, 28, 32, 36, 40]
    alpha: [1.01, 1.03, 1.05, 1.07, 1.09, 1.11]
  few_members:
    algorithms: [enkf, local_denkf, local_mfenkf_pod, local_nl_mfenkf_nn]
    r: 35
    n_x: [2, 3, 4, 6, 8, 12, 16, 32]
    alpha:
      enkf: {'2': 1.047, '3': 1.139, '4': 1.188, '6': 1.2, '8': 1.151, '12': 1.2,
        '16': 1.2, '32': 1.05}
      local_denkf: {'2': 1.2, '3': 1.1, '4': 1.06, '6': 1.03, '8': 1.03, '12': 1.03,
        '16': 1.015, '32': 1.005}
      local_mfenkf_pod: {'2': 1.03, '3': 1.03, '4': 1.03, '6': 1.03, '8': 1.03, '12': 1.03,
        '16': 1.03, '32': 1.03}
      local_nl_mfenkf_nn: {'2': 1.03, '3': 1.03, '4': 1.03, '6': 1.03, '8': 1.015,
        '12': 1.015, '16': 1.015, '32': 1.015}
  mean_adjustments:
    algorithms: [nl_mfenkf_nn, nl_principal, nl_kalman, nl_telescopic]
    r: 35
    n_x: 32
    alpha: 1.05
tuning:
  root_seed: 1996
  cycles: 600
  alpha: [1.005, 1.015, 1.03, 1.06, 1.1, 1.2]
  radius: [0.6, 1.2, 2.0, 3.0, 4.5, 7.0, 11.0]
  finalists: 5
  seeds: 5
bundle_seeds: null
max_cells: 200000
