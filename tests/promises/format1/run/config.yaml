run: small
root_seed: 2021
model:
  name: lorenz96
  file: null
  options: {size: 12, forcing: 8, dt: 0.05}
snapshots: {count: 60, holdout: 20, spacing: 1.0, burn_in: 1.0, chains: 250}
pod: {modes: 200}
training: {hidden: 30, left_inverse_weight: 1000.0, trajectory_weight: 1.0, trajectory_steps: 5,
  trajectory_dt: null, optimizer: soap, warmup_epochs: 2, warmup_rate: 0.02, epochs: 1,
  rate: 0.0003, batch_size: 500, augment: true, seed: 0, device: cpu}
observations: {stride: 1, variance: 1.0, observer: null}
assimilation: {cycles: 12, spinup: 4, seeds: 1, burn_in: 1.0, initial_spread: 1.0,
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
    scores: [crps, rank_histogram]
    coarser_r: [6]
    base: mfenkf_pod
experiments:
  energy:
    r: [10]
    forecast_cycles: 3
  rom_dimension:
    algorithms: [enkf, mfenkf_pod, nl_mfenkf_nn, mfenkf_nn]
    r: [10]
    n_x: 12
    alpha: 1.05
    enkf_alpha: 1.05
  ensemble_inflation:
    algorithms: [mfenkf_pod, nl_mfenkf_nn, mfenkf_nn, enkf]
    r: 10
    n_x: [12]
    alpha: [1.05]
  few_members:
    algorithms: [local_denkf, local_mfenkf_pod]
    r: 10
    n_x: [4]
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
    algorithms: [nl_principal, nl_telescopic]
    r: 10
    n_x: 12
    alpha: 1.05
tuning:
  root_seed: 1996
  cycles: 12
  alpha: [1.02, 1.1]
  radius: [1.0, 3.0]
  finalists: 2
  seeds: 2
bundle_seeds: null
max_cells: 200000
