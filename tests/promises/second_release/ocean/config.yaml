run: tiny
root_seed: 2021
model:
  name: lorenz96
  file: null
  options: {size: 40, forcing: 8, dt: 0.05}
snapshots: {count: 5000, holdout: 2000, spacing: 36.0, burn_in: 36.0, chains: 250}
pod: {modes: 200, centred: false}
training: {hidden: 200, left_inverse_weight: 1000.0, trajectory_weight: 1.0, trajectory_steps: 5,
  trajectory_dt: null, optimizer: soap, warmup_epochs: 300, warmup_rate: 0.02, epochs: 6,
  rate: 0.0003, batch_size: 500, augment: true, seed: 0, device: cpu, trajectory_stride: 1,
  gradient_norm: 10.0, initial_latent: 0.5, shared_units: false}
observations: {stride: 1, variance: 1.0, observer: null}
assimilation: {cycles: 1100, burn_in: 36.0, spinup: 100, initial_spread: 1.0, divergence_threshold: 1.0,
  seeds: 20}
filter:
  update: perturbed
  centre_perturbations: false
  radius: null
  taper: gaspari_cohn
  scores: []
  patch: null
  precision: float64
  n_u: null
  ancillary_alpha: 1.01
  control_weight: 0.5
  perturbation_scale: 1.0
  mean_adjustment: control
  adjustment_tolerance: 0.001
  adjustment_iterations: 10
  coarser_r: []
  analysis_level: 0
  surrogates: []
variants:
  local_denkf:
    update: deterministic
    radius: {'2': 0.63, '3': 1.3, '4': 3.2, '6': 4.0, '8': 5.0, '12': 6.3, '16': 8.0,
      '32': 13.0}
    taper: gaussian
    base: enkf
  local_letkf:
    radius: {'2': 0.5, '3': 1.3, '4': 2.0, '6': 4.0, '8': 4.0, '12': 6.3, '16': 8.0,
      '32': 10.0}
    taper: gaussian
    base: letkf
  local_mfenkf_pod:
    update: deterministic
    radius: {'2': 3.2, '3': 4.0, '4': 5.0, '6': 5.0, '8': 6.3, '12': 5.0, '16': 10.0,
      '32': 8.0}
    taper: gaussian
    n_u: 32
    base: mfenkf_pod
  local_nl_mfenkf_nn:
    update: deterministic
    radius: {'2': 4.0, '3': 5.0, '4': 4.0, '6': 6.3, '8': 6.3, '12': 8.0, '16': 8.0,
      '32': 8.0}
    taper: gaussian
    n_u: 32
    base: nl_mfenkf_nn
  tuned_mfenkf_pod:
    update: deterministic
    radius: {'2': 4.0, '3': 4.0, '4': 5.0, '6': 6.3, '8': 6.3, '12': 6.3, '16': 8.0,
      '32': 13.0}
    taper: gaussian
    n_u: 32
    ancillary_alpha: {'2': 1.02, '3': 1.01, '4': 1.01, '6': 1.005, '8': 1.0, '12': 1.002,
      '16': 1.005, '32': 1.005}
    control_weight: {'2': 0.6, '3': 0.4, '4': 0.5, '6': 0.4, '8': 0.3, '12': 0.3,
      '16': 0.3, '32': 0.3}
    base: mfenkf_pod
  tuned_nl_mfenkf_nn:
    update: deterministic
    radius: {'2': 5.0, '3': 5.0, '4': 4.0, '6': 5.0, '8': 5.0, '12': 6.3, '16': 6.3,
      '32': 10.0}
    taper: gaussian
    n_u: 32
    ancillary_alpha: {'2': 1.02, '3': 1.02, '4': 1.01, '6': 1.01, '8': 1.002, '12': 1.005,
      '16': 1.01, '32': 1.002}
    control_weight: {'2': 0.6, '3': 0.6, '4': 0.6, '6': 0.5, '8': 0.4, '12': 0.4,
      '16': 0.5, '32': 0.4}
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
    surrogates: [pod, autoencoder]
  ensemble_inflation:
    algorithms: [mfenkf_pod, nl_mfenkf_nn, mfenkf_nn, enkf]
    r: 28
    n_x: [12, 16, 20, 24, 28, 32, 36, 40]
    alpha: [1.01, 1.03, 1.05, 1.07, 1.09, 1.11]
  few_members:
    algorithms: [enkf, local_denkf, local_letkf, local_mfenkf_pod, local_nl_mfenkf_nn,
      tuned_mfenkf_pod, tuned_nl_mfenkf_nn]
    r: 35
    n_x: [2, 3, 4, 6, 8, 12, 16, 32]
    alpha:
      enkf: {'2': 1.4617, '3': 1.4617, '4': 1.5532, '6': 2.0, '8': 1.5532, '12': 1.8511,
        '16': 2.0, '32': 1.0636}
      local_denkf: {'2': 1.2, '3': 1.1, '4': 1.1, '6': 1.045, '8': 1.02, '12': 1.02,
        '16': 1.015, '32': 1.005}
      local_letkf: {'2': 1.2, '3': 1.2, '4': 1.07, '6': 1.045, '8': 1.03, '12': 1.02,
        '16': 1.015, '32': 1.01}
      local_mfenkf_pod: {'2': 1.02, '3': 1.045, '4': 1.045, '6': 1.045, '8': 1.045,
        '12': 1.03, '16': 1.03, '32': 1.03}
      local_nl_mfenkf_nn: {'2': 1.03, '3': 1.02, '4': 1.03, '6': 1.02, '8': 1.015,
        '12': 1.015, '16': 1.015, '32': 1.01}
      tuned_mfenkf_pod: {'2': 1.02, '3': 1.045, '4': 1.045, '6': 1.045, '8': 1.045,
        '12': 1.045, '16': 1.03, '32': 1.03}
      tuned_nl_mfenkf_nn: {'2': 1.03, '3': 1.02, '4': 1.02, '6': 1.015, '8': 1.01,
        '12': 1.02, '16': 1.01, '32': 1.01}
  loss_terms:
    r: [14, 28]
    training_seeds: 3
    epochs: 80
    rate: 0.02
    seeds: 10
    n_x: 32
    alpha: 1.05
  mean_adjustments:
    algorithms: [nl_mfenkf_nn, nl_principal, nl_kalman, nl_telescopic]
    r: 35
    n_x: 32
    alpha: 1.05
  ocean:
    algorithms: [mfenkf_grid, letkf, letkf_31]
    variances: [0.01, 1.0]
    width: 15
    observed: 60
    burn_in: 20
    cycles: 20
    spinup: 5
    seeds: 2
    divergence_threshold: 1.0
    filters:
      local_denkf:
        base: denkf
        width: null
        levels: []
        patch: null
        n_x: [4, 8, 16, 32]
      letkf:
        base: letkf
        width: null
        levels: []
        patch: 0.5
        n_x: [16]
      local_denkf_47:
        base: denkf
        width: 47
        levels: []
        patch: null
        n_x: [16]
      letkf_47:
        base: letkf
        width: 47
        levels: []
        patch: 0.5
        n_x: [8, 16, 24]
      local_denkf_31:
        base: denkf
        width: 31
        levels: []
        patch: null
        n_x: [16, 32]
      letkf_31:
        base: letkf
        width: 11
        levels: []
        patch: 0.5
        n_x: [16]
      mfenkf_grid:
        base: denkf
        width: null
        levels:
        - {kind: grid, width: 11, n_u: 16}
        patch: null
        n_x: [1]
      mfenkf_grid_more:
        base: denkf
        width: null
        levels:
        - {kind: grid, width: 31, n_u: 32}
        patch: null
        n_x: [1, 2]
      mfenkf_grid_coarser:
        base: denkf
        width: null
        levels:
        - {kind: grid, width: 23, n_u: 24}
        patch: null
        n_x: [1]
      mfenkf_three_grids:
        base: denkf
        width: null
        levels:
        - {kind: grid, width: 31, n_u: 8}
        - {kind: grid, width: 19, n_u: 32}
        patch: null
        n_x: [1]
      mfenkf_pod:
        base: denkf
        width: null
        levels:
        - {kind: pod, width: null, n_u: 24}
        patch: null
        n_x: [4]
      nl_mfenkf_nn:
        base: denkf
        width: null
        levels:
        - {kind: autoencoder, width: null, n_u: 24}
        patch: null
        n_x: [4]
    reduction: {snapshots: 200, spacing: 3, modes: 16, latent: 12, steps: 8}
    tuning: {cycles: 200, trials: 7, finalists: 2, seeds: 2}
    tuned:
      mfenkf_grid:
        '1.0':
          '1': {alpha: 1.032, radius: 0.47, variance_factor: 1.0, control_weight: 1.0}
          '2': {alpha: 1.031, radius: 0.48, variance_factor: 1.0, control_weight: 0.7}
          '4': {alpha: 1.03, radius: 0.5, variance_factor: 1.0, control_weight: 0.5}
          '8': {alpha: 1.0181, radius: 0.675, variance_factor: 1.0, control_weight: 0.7}
        '0.01':
          '1': {alpha: 1.1088, radius: 0.376, variance_factor: 1.0, control_weight: 1.0}
          '2': {alpha: 1.1072, radius: 0.48, variance_factor: 1.0, control_weight: 0.7}
          '4': {alpha: 1.066, radius: 0.32, variance_factor: 1.0, control_weight: 0.7}
          '8': {alpha: 1.065, radius: 0.432, variance_factor: 1.0, control_weight: 0.5}
      mfenkf_grid_more:
        '1.0':
          '1': {alpha: 1.0221, radius: 0.55, variance_factor: 1.0, control_weight: 1.0}
          '2': {alpha: 1.028, radius: 0.688, variance_factor: 1.0, control_weight: 0.7}
        '0.01':
          '1': {alpha: 1.1024, radius: 0.55, variance_factor: 1.0, control_weight: 1.0}
          '2': {alpha: 1.064, radius: 0.352, variance_factor: 1.0, control_weight: 0.7}
      mfenkf_grid_coarser:
        '1.0':
          '1': {alpha: 1.02, radius: 0.47, variance_factor: 1.0, control_weight: 1.0}
        '0.01':
          '1': {alpha: 1.1088, radius: 0.47, variance_factor: 1.0, control_weight: 1.0}
      mfenkf_three_grids:
        '1.0':
          '1': {alpha: 1.026, radius: 0.762, variance_factor: 1.0, control_weight: 0.3}
        '0.01':
          '1': {alpha: 1.0992, radius: 0.61, variance_factor: 1.0, control_weight: 0.7}
      mfenkf_pod:
        '1.0':
          '4': {alpha: 1.03, radius: 0.4, variance_factor: 1.0, control_weight: 0.5}
        '0.01':
          '4': {alpha: 1.1056, radius: 0.32, variance_factor: 1.0, control_weight: 0.7}
      nl_mfenkf_nn:
        '1.0':
          '4': {alpha: 1.048, radius: 0.5, variance_factor: 1.0, control_weight: 0.7}
        '0.01':
          '4': {alpha: 1.169, radius: 0.32, variance_factor: 1.0, control_weight: 0.7}
      local_denkf:
        '1.0':
          '4': {alpha: 1.1417, radius: 0.212, variance_factor: 1.0, control_weight: 1.0}
          '8': {alpha: 1.049, radius: 0.27, variance_factor: 1.0, control_weight: 1.0}
          '16': {alpha: 1.0219, radius: 0.475, variance_factor: 1.0, control_weight: 1.0}
          '32': {alpha: 1.0197, radius: 0.54, variance_factor: 1.0, control_weight: 1.0}
        '0.01':
          '4': {alpha: 1.2867, radius: 0.19, variance_factor: 1.0, control_weight: 1.0}
          '8': {alpha: 1.049, radius: 0.27, variance_factor: 1.0, control_weight: 1.0}
          '16': {alpha: 1.056, radius: 0.38, variance_factor: 1.0, control_weight: 1.0}
          '32': {alpha: 1.025, radius: 0.675, variance_factor: 1.0, control_weight: 1.0}
      letkf:
        '1.0':
          '4': {alpha: 1.112, radius: 0.17, variance_factor: 1.0, control_weight: 1.0}
          '8': {alpha: 1.049, radius: 0.24, variance_factor: 1.0, control_weight: 1.0}
          '16': {alpha: 1.0277, radius: 0.34, variance_factor: 1.0, control_weight: 1.0}
          '32': {alpha: 1.025, radius: 0.6, variance_factor: 1.0, control_weight: 1.0}
        '0.01':
          '4': {alpha: 1.2867, radius: 0.17, variance_factor: 1.0, control_weight: 1.0}
          '8': {alpha: 1.0784, radius: 0.24, variance_factor: 1.0, control_weight: 1.0}
          '16': {alpha: 1.0443, radius: 0.34, variance_factor: 1.0, control_weight: 1.0}
          '32': {alpha: 1.0198, radius: 0.6, variance_factor: 1.0, control_weight: 1.0}
      local_denkf_47:
        '1.0':
          '16': {alpha: 1.064, radius: 0.475, variance_factor: 2.0, control_weight: 1.0}
        '0.01':
          '16': {alpha: 1.2202, radius: 0.38, variance_factor: 2.0, control_weight: 1.0}
      letkf_47:
        '1.0':
          '8': {alpha: 1.088, radius: 0.24, variance_factor: 2.0, control_weight: 1.0}
          '16': {alpha: 1.04, radius: 0.34, variance_factor: 1.0, control_weight: 1.0}
          '24': {alpha: 1.034, radius: 0.42, variance_factor: 1.0, control_weight: 1.0}
        '0.01':
          '8': {alpha: 1.101, radius: 0.123, variance_factor: 1.0, control_weight: 1.0}
          '16': {alpha: 1.2202, radius: 0.218, variance_factor: 1.0, control_weight: 1.0}
          '24': {alpha: 1.2048, radius: 0.269, variance_factor: 1.0, control_weight: 1.0}
      local_denkf_31:
        '1.0':
          '16': {alpha: 1.0312, radius: 0.304, variance_factor: 1.0, control_weight: 1.0}
          '32': {alpha: 1.025, radius: 0.54, variance_factor: 1.0, control_weight: 1.0}
        '0.01':
          '16': {alpha: 1.304, radius: 0.304, variance_factor: 2.0, control_weight: 1.0}
          '32': {alpha: 1.288, radius: 0.432, variance_factor: 2.0, control_weight: 1.0}
      letkf_31:
        '1.0':
          '16': {alpha: 1.08, radius: 0.425, variance_factor: 2.0, control_weight: 1.0}
          '32': {alpha: 1.04, radius: 0.48, variance_factor: 2.0, control_weight: 1.0}
        '0.01':
          '16': {alpha: 1.304, radius: 0.174, variance_factor: 1.0, control_weight: 1.0}
          '32': {alpha: 1.288, radius: 0.246, variance_factor: 1.0, control_weight: 1.0}
  rom_dimension:
    algorithms: [enkf, mfenkf_pod, nl_mfenkf_nn, mfenkf_nn]
    r: [7, 14, 21, 28, 35]
    n_x: 32
    alpha: 1.05
    enkf_alpha: 1.07
  verdicts: {variability: 5, stability: 3, training_seeds: 3}
tuning: {root_seed: 1996, cycles: 600, alpha: null, radius: null, finalists: 5, seeds: 5,
  candidates: 48, first_radius: 4.0, steady_seeds: 20}
bundle_seeds: null
max_cells: 200000
