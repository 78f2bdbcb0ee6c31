run: paper
root_seed: 2021
model:
  name: lorenz96
  file: null
  options: {size: 40, forcing: 8, dt: 0.05}
snapshots: {count: 5000, holdout: 2000, spacing: 36.0, burn_in: 36.0, chains: 250}
pod: {modes: 200, centred: false}
training:
  device: cpu
  gradient_norm: 10.0
  trainer: {}
  keep_checkpoint: false
  start_from: null
  hidden: 200
  left_inverse_weight: 1000.0
  trajectory_weight: 1.0
  trajectory_steps: 5
  trajectory_dt: null
  optimizer: soap
  warmup_epochs: 300
  warmup_rate: 0.02
  epochs: 6
  rate: 0.0003
  batch_size: 500
  augment: true
  seed: 0
  trajectory_stride: 1
  initial_latent: 0.5
  shared_units: false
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
  nl_40_epochs:
    base: nl_mfenkf_nn
    training:
      device: cpu
      gradient_norm: 10.0
      trainer: {}
      keep_checkpoint: false
      start_from: null
      hidden: 200
      left_inverse_weight: 1000.0
      trajectory_weight: 1.0
      trajectory_steps: 5
      trajectory_dt: null
      optimizer: soap
      warmup_epochs: 40
      warmup_rate: 0.02
      epochs: 6
      rate: 0.0003
      batch_size: 500
      augment: true
      seed: 0
      trajectory_stride: 1
      initial_latent: 0.5
      shared_units: false
  nl_120_epochs:
    base: nl_mfenkf_nn
    training:
      device: cpu
      gradient_norm: 10.0
      trainer: {}
      keep_checkpoint: false
      start_from: null
      hidden: 200
      left_inverse_weight: 1000.0
      trajectory_weight: 1.0
      trajectory_steps: 5
      trajectory_dt: null
      optimizer: soap
      warmup_epochs: 120
      warmup_rate: 0.02
      epochs: 6
      rate: 0.0003
      batch_size: 500
      augment: true
      seed: 0
      trajectory_stride: 1
      initial_latent: 0.5
      shared_units: false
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
  rom_dimension:
    algorithms: [enkf, mfenkf_pod, nl_mfenkf_nn, mfenkf_nn]
    r: [7, 14, 21, 28, 35]
    n_x: 32
    alpha: 1.05
    enkf_alpha: 1.07
  training_length:
    algorithms: [mfenkf_pod, nl_40_epochs, nl_120_epochs, nl_mfenkf_nn]
    r: 14
    n_x: 32
    alpha: 1.05
  verdicts: {variability: 5, stability: 3, training_seeds: 3}
frontiers:
  aquifer:
    burn_in: 0
    start: prior
    pool: 64
    observed: 40
    observed_field: h
    observer: null
    model:
      name: model
      file: examples/aquifer/model.py
      options: {cells: 48}
    variances: [0.0025]
    cycles: 20
    divergence_threshold: 1.0
    filters:
      mfenkf_16:
        update: deterministic
        centre_perturbations: false
        radius: 200.0
        taper: gaussian
        scores: []
        patch: null
        precision: float64
        n_u: 16
        ancillary_alpha: null
        control_weight: 0.7
        perturbation_scale: 1.0
        mean_adjustment: control
        adjustment_tolerance: 0.001
        adjustment_iterations: 10
        coarser_r: []
        analysis_level: 0
        surrogates:
        - kind: model
          r: null
          n_u: null
          name: null
          options: {cells: 16}
          label: "16 \xD7 16"
        base: mfenkf
        alpha: adaptive
        r: null
        alone: null
        n_x: [1]
        variances: null
      mfenkf_47:
        update: deterministic
        centre_perturbations: false
        radius: 300.0
        taper: gaussian
        scores: []
        patch: null
        precision: float64
        n_u: 47
        ancillary_alpha: null
        control_weight: 0.7
        perturbation_scale: 1.0
        mean_adjustment: control
        adjustment_tolerance: 0.001
        adjustment_iterations: 10
        coarser_r: []
        analysis_level: 0
        surrogates:
        - kind: model
          r: null
          n_u: null
          name: null
          options: {cells: 16}
          label: "16 \xD7 16"
        base: mfenkf
        alpha: adaptive
        r: null
        alone: null
        n_x: [1]
        variances: null
      learned_a:
        update: deterministic
        centre_perturbations: false
        radius: 400.0
        taper: gaussian
        scores: []
        patch: null
        precision: float32
        n_u: 63
        ancillary_alpha: null
        control_weight: 0.7
        perturbation_scale: 1.0
        mean_adjustment: control
        adjustment_tolerance: 0.001
        adjustment_iterations: 10
        coarser_r: []
        analysis_level: 0
        surrogates:
        - kind: emulator
          r: null
          n_u: null
          name: a
          options: {}
          label: network A
        base: mfenkf
        alpha: adaptive
        r: null
        alone: null
        n_x: [1]
        variances: null
      learned_b:
        update: deterministic
        centre_perturbations: false
        radius: 400.0
        taper: gaussian
        scores: []
        patch: null
        precision: float32
        n_u: 63
        ancillary_alpha: null
        control_weight: 0.7
        perturbation_scale: 1.0
        mean_adjustment: control
        adjustment_tolerance: 0.001
        adjustment_iterations: 10
        coarser_r: []
        analysis_level: 0
        surrogates:
        - kind: emulator
          r: null
          n_u: null
          name: b
          options: {}
          label: network B
        base: mfenkf
        alpha: adaptive
        r: null
        alone: null
        n_x: [1]
        variances: null
      learned_c:
        update: deterministic
        centre_perturbations: false
        radius: 400.0
        taper: gaussian
        scores: []
        patch: null
        precision: float32
        n_u: 63
        ancillary_alpha: null
        control_weight: 0.7
        perturbation_scale: 1.0
        mean_adjustment: control
        adjustment_tolerance: 0.001
        adjustment_iterations: 10
        coarser_r: []
        analysis_level: 0
        surrogates:
        - kind: emulator
          r: null
          n_u: null
          name: c
          options: {}
          label: network C
        base: mfenkf
        alpha: adaptive
        r: null
        alone: null
        n_x: [1]
        variances: null
      learned_160:
        update: deterministic
        centre_perturbations: false
        radius: 400.0
        taper: gaussian
        scores: []
        patch: null
        precision: float32
        n_u: 63
        ancillary_alpha: null
        control_weight: 0.7
        perturbation_scale: 1.0
        mean_adjustment: control
        adjustment_tolerance: 0.001
        adjustment_iterations: 10
        coarser_r: []
        analysis_level: 0
        surrogates:
        - kind: emulator
          r: null
          n_u: null
          name: frugal
          options: {}
          label: a network from 160 runs
        base: mfenkf
        alpha: adaptive
        r: null
        alone: null
        n_x: [1]
        variances: null
      letkf:
        update: deterministic
        centre_perturbations: false
        radius: null
        taper: gaussian
        scores: []
        patch: 0.5
        precision: float64
        n_u: null
        ancillary_alpha: null
        control_weight: 0.7
        perturbation_scale: 1.0
        mean_adjustment: control
        adjustment_tolerance: 0.001
        adjustment_iterations: 10
        coarser_r: []
        analysis_level: 0
        surrogates: []
        base: letkf
        alpha: adaptive
        r: null
        alone: null
        n_x: [6, 12, 32]
        variances: null
      denkf_coarse:
        update: deterministic
        centre_perturbations: false
        radius: {'16': 200.0, '48': 300.0}
        taper: gaussian
        scores: []
        patch: null
        precision: float64
        n_u: null
        ancillary_alpha: null
        control_weight: 0.7
        perturbation_scale: 1.0
        mean_adjustment: control
        adjustment_tolerance: 0.001
        adjustment_iterations: 10
        coarser_r: []
        analysis_level: 0
        surrogates: []
        base: enkf
        alpha: adaptive
        r: null
        alone:
          kind: model
          r: null
          n_u: null
          name: null
          options: {cells: 16}
          label: "16 \xD7 16"
        n_x: [16, 48]
        variances: null
      denkf_network:
        update: deterministic
        centre_perturbations: false
        radius: {'24': 250.0, '64': 400.0}
        taper: gaussian
        scores: []
        patch: null
        precision: float32
        n_u: null
        ancillary_alpha: null
        control_weight: 0.7
        perturbation_scale: 1.0
        mean_adjustment: control
        adjustment_tolerance: 0.001
        adjustment_iterations: 10
        coarser_r: []
        analysis_level: 0
        surrogates: []
        base: enkf
        alpha: adaptive
        r: null
        alone:
          kind: emulator
          r: null
          n_u: null
          name: a
          options: {}
          label: network A
        n_x: [24, 64]
        variances: null
    algorithms: null
    spinup: 10
    seeds: 10
    maps: false
    reduction: {snapshots: 1000, spacing: 1, modes: 32, latent: 16, steps: 8, norm: state}
    emulators:
      a:
        device: cpu
        gradient_norm: 1.0
        trainer: {}
        keep_checkpoint: false
        start_from: null
        runs: 960
        forcing: forcing
        network: null
        free_run: false
        members: null
        cycles: null
        width: null
        depth: 3
        channels: null
        steps: null
        rate: 0.005
        horizon: 1
        shared_weight: 0.1
        left_inverse_weight: 1.0
        seed: 0
      b:
        device: cpu
        gradient_norm: 1.0
        trainer: {}
        keep_checkpoint: false
        start_from: null
        runs: 960
        forcing: forcing
        network: null
        free_run: false
        members: null
        cycles: null
        width: null
        depth: 3
        channels: null
        steps: null
        rate: 0.005
        horizon: 1
        shared_weight: 0.1
        left_inverse_weight: 1.0
        seed: 1
      c:
        device: cpu
        gradient_norm: 1.0
        trainer: {}
        keep_checkpoint: false
        start_from: null
        runs: 960
        forcing: forcing
        network: null
        free_run: false
        members: null
        cycles: null
        width: null
        depth: 3
        channels: null
        steps: null
        rate: 0.005
        horizon: 1
        shared_weight: 0.1
        left_inverse_weight: 1.0
        seed: 2
      frugal:
        device: cpu
        gradient_norm: 1.0
        trainer: {}
        keep_checkpoint: false
        start_from: null
        runs: 160
        forcing: forcing
        network: null
        free_run: false
        members: null
        cycles: null
        width: null
        depth: 3
        channels: null
        steps: null
        rate: 0.005
        horizon: 1
        shared_weight: 0.1
        left_inverse_weight: 1.0
        seed: 0
    tuning: {cycles: null, trials: 6, finalists: 6, seeds: 4, first_radius: 120.0}
    timing: {cycles: 19, rounds: 5}
    headlines:
    - {variance: 0.0025, filter: learned_a, n_x: 1, reference: letkf, reference_n_x: 32,
      within: 0.03}
    - {variance: 0.0025, filter: learned_b, n_x: 1, reference: letkf, reference_n_x: 32,
      within: 0.03}
    - {variance: 0.0025, filter: learned_c, n_x: 1, reference: letkf, reference_n_x: 32,
      within: 0.03}
    - {variance: 0.0025, filter: learned_160, n_x: 1, reference: letkf, reference_n_x: 32,
      within: 0.03}
    - {variance: 0.0025, filter: learned_a, n_x: 1, reference: mfenkf_47, reference_n_x: 1,
      within: 0.03}
    - {variance: 0.0025, filter: mfenkf_16, n_x: 1, reference: letkf, reference_n_x: 12,
      within: 0.03}
    tuned:
      mfenkf_16:
        '0.0025':
          '1': {alpha: adaptive, radius: 236.0, variance_factor: 1.0, control_weight: 1.0}
      mfenkf_47:
        '0.0025':
          '1': {alpha: adaptive, radius: 300.0, variance_factor: 1.0, control_weight: 1.0}
      learned_a:
        '0.0025':
          '1': {alpha: adaptive, radius: 400.0, variance_factor: 1.0, control_weight: 1.0}
      learned_b:
        '0.0025':
          '1': {alpha: adaptive, radius: 400.0, variance_factor: 1.0, control_weight: 1.0}
      learned_c:
        '0.0025':
          '1': {alpha: adaptive, radius: 400.0, variance_factor: 1.0, control_weight: 1.0}
      learned_160:
        '0.0025':
          '1': {alpha: adaptive, radius: 400.0, variance_factor: 1.0, control_weight: 1.0}
      letkf:
        '0.0025':
          '6': {alpha: adaptive, radius: 77.7, variance_factor: 1.0, control_weight: 1.0}
          '12': {alpha: adaptive, radius: 116.0, variance_factor: 1.0, control_weight: 1.0}
          '32': {alpha: adaptive, radius: 170.0, variance_factor: 1.0, control_weight: 1.0}
      denkf_coarse:
        '0.0025':
          '16': {alpha: adaptive, radius: 224.0, variance_factor: 1.0, control_weight: 1.0}
          '48': {alpha: adaptive, radius: 240.0, variance_factor: 2.0, control_weight: 1.0}
      denkf_network:
        '0.0025':
          '24': {alpha: adaptive, radius: 250.0, variance_factor: 1.0, control_weight: 1.0}
          '64': {alpha: adaptive, radius: 625.0, variance_factor: 1.0, control_weight: 1.0}
    written_in: frontiers
  ocean:
    burn_in: 400
    start: climate
    pool: 100
    observed: 150
    observed_field: null
    observer: null
    model:
      name: ocean
      file: null
      options: {width: 63}
    variances: [0.01, 1.0]
    cycles: 250
    divergence_threshold: 1.0
    filters:
      letkf:
        update: deterministic
        centre_perturbations: false
        radius: null
        taper: gaussian
        scores: []
        patch: 0.5
        precision: float32
        n_u: null
        ancillary_alpha: null
        control_weight: 0.7
        perturbation_scale: 1.0
        mean_adjustment: control
        adjustment_tolerance: 0.001
        adjustment_iterations: 10
        coarser_r: []
        analysis_level: 0
        surrogates: []
        base: letkf
        alpha: adaptive
        r: null
        alone: null
        n_x: [8, 16]
        variances: null
      letkf_large:
        update: deterministic
        centre_perturbations: false
        radius: null
        taper: gaussian
        scores: []
        patch: 0.5
        precision: float32
        n_u: null
        ancillary_alpha: null
        control_weight: 0.7
        perturbation_scale: 1.0
        mean_adjustment: control
        adjustment_tolerance: 0.001
        adjustment_iterations: 10
        coarser_r: []
        analysis_level: 0
        surrogates: []
        base: letkf
        alpha: adaptive
        r: null
        alone: null
        n_x: [32]
        variances: [1.0]
      matched_32:
        update: deterministic
        centre_perturbations: false
        radius: null
        taper: gaussian
        scores: []
        patch: null
        precision: float32
        n_u: 32
        ancillary_alpha: null
        control_weight: 0.7
        perturbation_scale: 1.0
        mean_adjustment: control
        adjustment_tolerance: 0.001
        adjustment_iterations: 10
        coarser_r: []
        analysis_level: 1
        surrogates:
        - kind: model
          r: null
          n_u: null
          name: null
          options: {width: 31, matching: 63}
          label: "matched 31 \xD7 63"
        base: mfenkf
        alpha: adaptive
        r: null
        alone: null
        n_x: [1]
        variances: null
      matched_16:
        update: deterministic
        centre_perturbations: false
        radius: null
        taper: gaussian
        scores: []
        patch: null
        precision: float32
        n_u: 16
        ancillary_alpha: null
        control_weight: 0.7
        perturbation_scale: 1.0
        mean_adjustment: control
        adjustment_tolerance: 0.001
        adjustment_iterations: 10
        coarser_r: []
        analysis_level: 1
        surrogates:
        - kind: model
          r: null
          n_u: null
          name: null
          options: {width: 31, matching: 63}
          label: "matched 31 \xD7 63"
        base: mfenkf
        alpha: adaptive
        r: null
        alone: null
        n_x: [1]
        variances: [1.0]
      matched_20:
        update: deterministic
        centre_perturbations: false
        radius: null
        taper: gaussian
        scores: []
        patch: null
        precision: float32
        n_u: 20
        ancillary_alpha: null
        control_weight: 0.7
        perturbation_scale: 1.0
        mean_adjustment: control
        adjustment_tolerance: 0.001
        adjustment_iterations: 10
        coarser_r: []
        analysis_level: 1
        surrogates:
        - kind: model
          r: null
          n_u: null
          name: null
          options: {width: 31, matching: 63}
          label: "matched 31 \xD7 63"
        base: mfenkf
        alpha: adaptive
        r: null
        alone: null
        n_x: [1]
        variances: [1.0]
      matched_56:
        update: deterministic
        centre_perturbations: false
        radius: null
        taper: gaussian
        scores: []
        patch: null
        precision: float32
        n_u: 56
        ancillary_alpha: null
        control_weight: 0.7
        perturbation_scale: 1.0
        mean_adjustment: control
        adjustment_tolerance: 0.001
        adjustment_iterations: 10
        coarser_r: []
        analysis_level: 1
        surrogates:
        - kind: model
          r: null
          n_u: null
          name: null
          options: {width: 31, matching: 63}
          label: "matched 31 \xD7 63"
        base: mfenkf
        alpha: adaptive
        r: null
        alone: null
        n_x: [1]
        variances: [1.0]
      matched_few:
        update: deterministic
        centre_perturbations: false
        radius: null
        taper: gaussian
        scores: []
        patch: null
        precision: float32
        n_u: 20
        ancillary_alpha: null
        control_weight: 0.7
        perturbation_scale: 1.0
        mean_adjustment: control
        adjustment_tolerance: 0.001
        adjustment_iterations: 10
        coarser_r: []
        analysis_level: 1
        surrogates:
        - kind: model
          r: null
          n_u: null
          name: null
          options: {width: 31, matching: 63}
          label: "matched 31 \xD7 63"
        base: mfenkf
        alpha: adaptive
        r: null
        alone: null
        n_x: [4]
        variances: [0.01]
      mfenkf_pod:
        update: deterministic
        centre_perturbations: false
        radius: null
        taper: gaussian
        scores: []
        patch: null
        precision: float32
        n_u: 24
        ancillary_alpha: null
        control_weight: 0.7
        perturbation_scale: 1.0
        mean_adjustment: control
        adjustment_tolerance: 0.001
        adjustment_iterations: 10
        coarser_r: []
        analysis_level: 0
        surrogates:
        - kind: pod
          r: null
          n_u: null
          name: null
          options: {}
          label: null
        base: mfenkf
        alpha: adaptive
        r: null
        alone: null
        n_x: [4]
        variances: [1.0]
      nl_mfenkf_nn:
        update: deterministic
        centre_perturbations: false
        radius: null
        taper: gaussian
        scores: []
        patch: null
        precision: float32
        n_u: 24
        ancillary_alpha: null
        control_weight: 0.7
        perturbation_scale: 1.0
        mean_adjustment: control
        adjustment_tolerance: 0.001
        adjustment_iterations: 10
        coarser_r: []
        analysis_level: 0
        surrogates:
        - kind: autoencoder
          r: null
          n_u: null
          name: null
          options: {}
          label: null
        base: mfenkf
        alpha: adaptive
        r: null
        alone: null
        n_x: [4]
        variances: [1.0]
      letkf_matched_31:
        update: deterministic
        centre_perturbations: false
        radius: null
        taper: gaussian
        scores: []
        patch: 0.5
        precision: float32
        n_u: null
        ancillary_alpha: null
        control_weight: 0.7
        perturbation_scale: 1.0
        mean_adjustment: control
        adjustment_tolerance: 0.001
        adjustment_iterations: 10
        coarser_r: []
        analysis_level: 0
        surrogates: []
        base: letkf
        alpha: adaptive
        r: null
        alone:
          kind: model
          r: null
          n_u: null
          name: null
          options: {width: 31, matching: 63}
          label: "matched 31 \xD7 63"
        n_x: [20]
        variances: [1.0]
      letkf_matched_39:
        update: deterministic
        centre_perturbations: false
        radius: null
        taper: gaussian
        scores: []
        patch: 0.5
        precision: float32
        n_u: null
        ancillary_alpha: null
        control_weight: 0.7
        perturbation_scale: 1.0
        mean_adjustment: control
        adjustment_tolerance: 0.001
        adjustment_iterations: 10
        coarser_r: []
        analysis_level: 0
        surrogates: []
        base: letkf
        alpha: adaptive
        r: null
        alone:
          kind: model
          r: null
          n_u: null
          name: null
          options: {width: 39, matching: 63}
          label: "matched 39 \xD7 79"
        n_x: [24]
        variances: [0.01]
      letkf_47:
        update: deterministic
        centre_perturbations: false
        radius: null
        taper: gaussian
        scores: []
        patch: 0.5
        precision: float32
        n_u: null
        ancillary_alpha: null
        control_weight: 0.7
        perturbation_scale: 1.0
        mean_adjustment: control
        adjustment_tolerance: 0.001
        adjustment_iterations: 10
        coarser_r: []
        analysis_level: 0
        surrogates: []
        base: letkf
        alpha: adaptive
        r: null
        alone:
          kind: model
          r: null
          n_u: null
          name: null
          options: {width: 47}
          label: "47 \xD7 95"
        n_x: [24]
        variances: [1.0]
      matched_finer:
        update: deterministic
        centre_perturbations: false
        radius: null
        taper: gaussian
        scores: []
        patch: null
        precision: float32
        n_u: 20
        ancillary_alpha: null
        control_weight: 0.7
        perturbation_scale: 1.0
        mean_adjustment: control
        adjustment_tolerance: 0.001
        adjustment_iterations: 10
        coarser_r: []
        analysis_level: 1
        surrogates:
        - kind: model
          r: null
          n_u: null
          name: null
          options: {width: 39, matching: 63}
          label: "matched 39 \xD7 79"
        base: mfenkf
        alpha: adaptive
        r: null
        alone: null
        n_x: [1]
        variances: [0.01]
      mfenkf_grid:
        update: deterministic
        centre_perturbations: false
        radius: null
        taper: gaussian
        scores: []
        patch: null
        precision: float32
        n_u: 24
        ancillary_alpha: null
        control_weight: 0.7
        perturbation_scale: 1.0
        mean_adjustment: control
        adjustment_tolerance: 0.001
        adjustment_iterations: 10
        coarser_r: []
        analysis_level: 1
        surrogates:
        - kind: model
          r: null
          n_u: null
          name: null
          options: {width: 31}
          label: "31 \xD7 63"
        base: mfenkf
        alpha: adaptive
        r: null
        alone: null
        n_x: [1]
        variances: null
      local_denkf:
        update: deterministic
        centre_perturbations: false
        radius: null
        taper: gaussian
        scores: []
        patch: null
        precision: float32
        n_u: null
        ancillary_alpha: null
        control_weight: 0.7
        perturbation_scale: 1.0
        mean_adjustment: control
        adjustment_tolerance: 0.001
        adjustment_iterations: 10
        coarser_r: []
        analysis_level: 0
        surrogates: []
        base: enkf
        alpha: adaptive
        r: null
        alone: null
        n_x: [4, 8, 16, 32]
        variances: null
      local_denkf_31:
        update: deterministic
        centre_perturbations: false
        radius: null
        taper: gaussian
        scores: []
        patch: null
        precision: float32
        n_u: null
        ancillary_alpha: null
        control_weight: 0.7
        perturbation_scale: 1.0
        mean_adjustment: control
        adjustment_tolerance: 0.001
        adjustment_iterations: 10
        coarser_r: []
        analysis_level: 0
        surrogates: []
        base: enkf
        alpha: adaptive
        r: null
        alone:
          kind: model
          r: null
          n_u: null
          name: null
          options: {width: 31}
          label: "31 \xD7 63"
        n_x: [16, 32]
        variances: null
      local_denkf_47:
        update: deterministic
        centre_perturbations: false
        radius: null
        taper: gaussian
        scores: []
        patch: null
        precision: float32
        n_u: null
        ancillary_alpha: null
        control_weight: 0.7
        perturbation_scale: 1.0
        mean_adjustment: control
        adjustment_tolerance: 0.001
        adjustment_iterations: 10
        coarser_r: []
        analysis_level: 0
        surrogates: []
        base: enkf
        alpha: adaptive
        r: null
        alone:
          kind: model
          r: null
          n_u: null
          name: null
          options: {width: 47}
          label: "47 \xD7 95"
        n_x: [16]
        variances: null
      letkf_31:
        update: deterministic
        centre_perturbations: false
        radius: null
        taper: gaussian
        scores: []
        patch: 0.5
        precision: float32
        n_u: null
        ancillary_alpha: null
        control_weight: 0.7
        perturbation_scale: 1.0
        mean_adjustment: control
        adjustment_tolerance: 0.001
        adjustment_iterations: 10
        coarser_r: []
        analysis_level: 0
        surrogates: []
        base: letkf
        alpha: adaptive
        r: null
        alone:
          kind: model
          r: null
          n_u: null
          name: null
          options: {width: 31}
          label: "31 \xD7 63"
        n_x: [16, 32]
        variances: null
      mfenkf_grid_more:
        update: deterministic
        centre_perturbations: false
        radius: null
        taper: gaussian
        scores: []
        patch: null
        precision: float32
        n_u: 32
        ancillary_alpha: null
        control_weight: 0.7
        perturbation_scale: 1.0
        mean_adjustment: control
        adjustment_tolerance: 0.001
        adjustment_iterations: 10
        coarser_r: []
        analysis_level: 1
        surrogates:
        - kind: model
          r: null
          n_u: null
          name: null
          options: {width: 31}
          label: "31 \xD7 63"
        base: mfenkf
        alpha: adaptive
        r: null
        alone: null
        n_x: [1, 2]
        variances: null
      mfenkf_grid_coarser:
        update: deterministic
        centre_perturbations: false
        radius: null
        taper: gaussian
        scores: []
        patch: null
        precision: float32
        n_u: 24
        ancillary_alpha: null
        control_weight: 0.7
        perturbation_scale: 1.0
        mean_adjustment: control
        adjustment_tolerance: 0.001
        adjustment_iterations: 10
        coarser_r: []
        analysis_level: 1
        surrogates:
        - kind: model
          r: null
          n_u: null
          name: null
          options: {width: 23}
          label: "23 \xD7 47"
        base: mfenkf
        alpha: adaptive
        r: null
        alone: null
        n_x: [1]
        variances: null
      mfenkf_three_grids:
        update: deterministic
        centre_perturbations: false
        radius: null
        taper: gaussian
        scores: []
        patch: null
        precision: float32
        n_u: 32
        ancillary_alpha: null
        control_weight: 0.7
        perturbation_scale: 1.0
        mean_adjustment: control
        adjustment_tolerance: 0.001
        adjustment_iterations: 10
        coarser_r: []
        analysis_level: 1
        surrogates:
        - kind: model
          r: null
          n_u: 8
          name: null
          options: {width: 31}
          label: "31 \xD7 63"
        - kind: model
          r: null
          n_u: 32
          name: null
          options: {width: 19}
          label: "19 \xD7 39"
        base: mfenkf
        alpha: adaptive
        r: null
        alone: null
        n_x: [1]
        variances: null
    algorithms: [matched_20, matched_16, matched_32, matched_56, matched_few, mfenkf_pod,
      nl_mfenkf_nn, letkf, letkf_large, letkf_matched_31, letkf_matched_39, letkf_47]
    spinup: 50
    seeds: 10
    maps: true
    reduction: {snapshots: 2000, spacing: 3, modes: 64, latent: 40, steps: 8, norm: gradient}
    emulators: {}
    tuning: {cycles: 200, trials: 5, finalists: 2, seeds: 2, first_radius: 0.38}
    timing: {cycles: 20, rounds: 10}
    headlines:
    - {variance: 1.0, filter: matched_20, n_x: 1, reference: letkf, reference_n_x: 16,
      within: 0.03}
    - {variance: 1.0, filter: matched_56, n_x: 1, reference: letkf_large, reference_n_x: 32,
      within: 0.03}
    - {variance: 0.01, filter: matched_few, n_x: 4, reference: letkf, reference_n_x: 16,
      within: 0.05}
    tuned:
      letkf:
        '1.0':
          '8': {alpha: adaptive, radius: 0.269, variance_factor: 1.0, control_weight: 1.0}
          '16': {alpha: adaptive, radius: 0.475, variance_factor: 1.0, control_weight: 1.0}
        '0.01':
          '8': {alpha: adaptive, radius: 0.215, variance_factor: 1.0, control_weight: 1.0}
          '16': {alpha: adaptive, radius: 0.475, variance_factor: 1.0, control_weight: 1.0}
      letkf_large:
        '1.0':
          '32': {alpha: adaptive, radius: 0.537, variance_factor: 1.0, control_weight: 1.0}
      letkf_matched_31:
        '1.0':
          '20': {alpha: adaptive, radius: 0.34, variance_factor: 1.0, control_weight: 1.0}
      letkf_matched_39:
        '1.0':
          '24': {alpha: adaptive, radius: 0.465, variance_factor: 1.0, control_weight: 1.0}
        '0.01':
          '24': {alpha: adaptive, radius: 0.238, variance_factor: 1.0, control_weight: 1.0}
      letkf_47:
        '1.0':
          '24': {alpha: adaptive, radius: 0.465, variance_factor: 1.0, control_weight: 1.0}
      matched_16:
        '1.0':
          '1': {alpha: adaptive, radius: 0.314, variance_factor: 1.0, control_weight: 1.0}
      matched_20:
        '1.0':
          '1': {alpha: adaptive, radius: 0.435, variance_factor: 1.0, control_weight: 1.0}
      matched_32:
        '1.0':
          '1': {alpha: adaptive, radius: 0.683, variance_factor: 1.0, control_weight: 1.0}
        '0.01':
          '1': {alpha: adaptive, radius: 0.61, variance_factor: 1.0, control_weight: 1.0}
      matched_56:
        '1.0':
          '1': {alpha: adaptive, radius: 0.802, variance_factor: 1.0, control_weight: 1.0}
      matched_few:
        '0.01':
          '4': {alpha: adaptive, radius: 0.581, variance_factor: 1.0, control_weight: 0.5}
      matched_finer:
        '0.01':
          '1': {alpha: adaptive, radius: 0.435, variance_factor: 1.0, control_weight: 1.0}
      mfenkf_grid:
        '1.0':
          '1': {alpha: adaptive, radius: 0.562, variance_factor: 1.0, control_weight: 1.0}
        '0.01':
          '1': {alpha: adaptive, radius: 0.304, variance_factor: 1.0, control_weight: 1.0}
      mfenkf_pod:
        '1.0':
          '4': {alpha: adaptive, radius: 0.629, variance_factor: 1.0, control_weight: 0.7}
      nl_mfenkf_nn:
        '1.0':
          '4': {alpha: adaptive, radius: 0.629, variance_factor: 1.0, control_weight: 0.7}
    written_in: frontiers
  lorenz96_pod35:
    burn_in: 700
    start: climate
    pool: 100
    observed: null
    observed_field: null
    observer: null
    model:
      name: lorenz96
      file: null
      options: {}
    variances: [1.0]
    cycles: 1100
    divergence_threshold: 1.0
    filters:
      letkf:
        update: deterministic
        centre_perturbations: false
        radius: null
        taper: gaussian
        scores: []
        patch: null
        precision: float64
        n_u: null
        ancillary_alpha: null
        control_weight: 0.7
        perturbation_scale: 1.0
        mean_adjustment: control
        adjustment_tolerance: 0.001
        adjustment_iterations: 10
        coarser_r: []
        analysis_level: 0
        surrogates: []
        base: letkf
        alpha: 1.05
        r: null
        alone: null
        n_x: [4]
        variances: null
      denkf:
        update: deterministic
        centre_perturbations: false
        radius: null
        taper: gaussian
        scores: []
        patch: null
        precision: float64
        n_u: null
        ancillary_alpha: null
        control_weight: 0.7
        perturbation_scale: 1.0
        mean_adjustment: control
        adjustment_tolerance: 0.001
        adjustment_iterations: 10
        coarser_r: []
        analysis_level: 0
        surrogates: []
        base: enkf
        alpha: 1.05
        r: null
        alone: null
        n_x: [4]
        variances: null
      pod_59:
        update: deterministic
        centre_perturbations: false
        radius: null
        taper: gaussian
        scores: []
        patch: null
        precision: float64
        n_u: 59
        ancillary_alpha: null
        control_weight: 0.7
        perturbation_scale: 1.0
        mean_adjustment: control
        adjustment_tolerance: 0.001
        adjustment_iterations: 10
        coarser_r: []
        analysis_level: 0
        surrogates:
        - kind: pod
          r: null
          n_u: null
          name: null
          options: {}
          label: null
        base: mfenkf
        alpha: 1.03
        r: null
        alone: null
        n_x: [1]
        variances: null
      pod_38:
        update: deterministic
        centre_perturbations: false
        radius: null
        taper: gaussian
        scores: []
        patch: null
        precision: float64
        n_u: 38
        ancillary_alpha: null
        control_weight: 0.7
        perturbation_scale: 1.0
        mean_adjustment: control
        adjustment_tolerance: 0.001
        adjustment_iterations: 10
        coarser_r: []
        analysis_level: 0
        surrogates:
        - kind: pod
          r: null
          n_u: null
          name: null
          options: {}
          label: null
        base: mfenkf
        alpha: 1.03
        r: null
        alone: null
        n_x: [2]
        variances: null
    algorithms: null
    spinup: 100
    seeds: 10
    maps: false
    reduction: {snapshots: 2000, spacing: 10, modes: 35, latent: 16, steps: 1, norm: state}
    emulators: {}
    tuning: {cycles: null, trials: 16, finalists: 3, seeds: 3, first_radius: 4.0}
    timing: null
    headlines: []
    tuned:
      letkf:
        '1.0':
          '4': {alpha: 1.0562, radius: 2.24, variance_factor: 1.0, control_weight: 1.0}
      denkf:
        '1.0':
          '4': {alpha: 1.0562, radius: 2.0, variance_factor: 1.0, control_weight: 1.0}
      pod_59:
        '1.0':
          '1': {alpha: 1.0337, radius: 3.97, variance_factor: 1.0, control_weight: 1.0}
      pod_38:
        '1.0':
          '2': {alpha: 1.0379, radius: 7.9, variance_factor: 1.0, control_weight: 0.7}
    written_in: frontiers
  lorenz96_pod7:
    burn_in: 700
    start: climate
    pool: 100
    observed: null
    observed_field: null
    observer: null
    model:
      name: lorenz96
      file: null
      options: {}
    variances: [1.0]
    cycles: 1100
    divergence_threshold: 1.0
    filters:
      letkf:
        update: deterministic
        centre_perturbations: false
        radius: null
        taper: gaussian
        scores: []
        patch: null
        precision: float64
        n_u: null
        ancillary_alpha: null
        control_weight: 0.7
        perturbation_scale: 1.0
        mean_adjustment: control
        adjustment_tolerance: 0.001
        adjustment_iterations: 10
        coarser_r: []
        analysis_level: 0
        surrogates: []
        base: letkf
        alpha: 1.03
        r: null
        alone: null
        n_x: [8]
        variances: null
      denkf:
        update: deterministic
        centre_perturbations: false
        radius: null
        taper: gaussian
        scores: []
        patch: null
        precision: float64
        n_u: null
        ancillary_alpha: null
        control_weight: 0.7
        perturbation_scale: 1.0
        mean_adjustment: control
        adjustment_tolerance: 0.001
        adjustment_iterations: 10
        coarser_r: []
        analysis_level: 0
        surrogates: []
        base: enkf
        alpha: 1.03
        r: null
        alone: null
        n_x: [8]
        variances: null
      pod_76:
        update: deterministic
        centre_perturbations: false
        radius: 3.0
        taper: gaussian
        scores: []
        patch: null
        precision: float64
        n_u: 76
        ancillary_alpha: null
        control_weight: 0.3
        perturbation_scale: 1.0
        mean_adjustment: control
        adjustment_tolerance: 0.001
        adjustment_iterations: 10
        coarser_r: []
        analysis_level: 0
        surrogates:
        - kind: pod
          r: null
          n_u: null
          name: null
          options: {}
          label: null
        base: mfenkf
        alpha: 1.1
        r: null
        alone: null
        n_x: [4]
        variances: null
    algorithms: null
    spinup: 100
    seeds: 10
    maps: false
    reduction: {snapshots: 2000, spacing: 10, modes: 7, latent: 16, steps: 1, norm: state}
    emulators: {}
    tuning: {cycles: null, trials: 16, finalists: 3, seeds: 3, first_radius: 6.0}
    timing: null
    headlines: []
    tuned:
      letkf:
        '1.0':
          '8': {alpha: 1.0337, radius: 5.3, variance_factor: 1.0, control_weight: 1.0}
      denkf:
        '1.0':
          '8': {alpha: 1.0267, radius: 5.93, variance_factor: 1.0, control_weight: 1.0}
      pod_76:
        '1.0':
          '4': {alpha: 1.0494, radius: 2.15, variance_factor: 1.0, control_weight: 0.1}
    written_in: frontiers
self_tuning:
  ring:
    label: Lorenz '96
    frontier: lorenz96_pod35
    budget: 4
    pool: 100
    costs: {pod_59: 0.05}
    records: 3
    seeds: null
  useless:
    label: Lorenz '96, useless surrogate
    frontier: lorenz96_pod7
    budget: 8
    pool: 100
    costs: {pod_76: 0.05}
    records: 3
    seeds: null
  ocean:
    label: Ocean
    frontier: ocean
    budget: 8
    pool: 40
    costs: {matched_32: 0.2}
    records: 2
    seeds: 5
  aquifer:
    label: Aquifer
    frontier: aquifer
    budget: 6
    pool: 48
    costs: {mfenkf_47: 0.07}
    records: 1
    seeds: 5
tuning: {root_seed: 1996, cycles: 600, alpha: null, radius: null, finalists: 5, seeds: 5,
  candidates: 48, first_radius: 4.0, steady_seeds: 20}
bundle_seeds: null
max_cells: 200000
