# The paper's settings. Edit them here, or put the keys to change in a file of your own and
# pass it with --configfile. The configuration page of the docs has the details.

run: paper                  # results go to results/<run>/
root_seed: 2021             # every random stream but the training's derives from this

model:
  name: lorenz96            # or ocean, or a function in `file` that returns a Model or a BlackBox
  file: null
  options: {size: 40, forcing: 8, dt: 0.05}   # the arguments of that function

snapshots:
  count: 5000               # for POD and training
  holdout: 2000             # from other runs, for scoring the surrogates
  spacing: 36               # model time between two snapshots of a run
  burn_in: 36               # model time before a run counts
  chains: 250               # independent runs; 1 is the paper's single long run

pod:
  modes: 200                # at most this many are stored, so r cannot exceed it
  centred: false            # take the snapshots' mean out first

training:
  hidden: 200               # h
  left_inverse_weight: 1000 # lambda_1
  trajectory_weight: 1      # lambda_2
  trajectory_steps: 5       # K
  trajectory_dt: null       # null: a cycle over K, and at most the model's dt
  optimizer: soap           # or the paper's adam, which needs another schedule: see Departures
  warmup_epochs: 300        # without the trajectory term, while lambda_1 rises from 1
  warmup_rate: 0.02
  epochs: 6                 # on the paper's full loss
  rate: 0.0003
  batch_size: 500
  augment: true             # use the model's symmetry, if it has one
  seed: 0
  device: cpu               # cpu, cuda, mps or auto
  trajectory_stride: 1      # how many of the K states one RK4 step of the latent model spans
  gradient_norm: 10         # gradients are clipped to this; null: never
  initial_latent: 0.5       # the deviation of the latent variables at the start
  shared_units: false       # true: variables that vary little matter little

observations:
  stride: 1                 # observe variables 0, stride, 2 stride, ...
  variance: 1
  observer: null            # or a function in model.file that returns any Observer

assimilation:
  cycles: 1100
  spinup: 100               # cycles left out of the scores
  seeds: 20                 # realizations
  burn_in: 36               # model time before a truth counts
  initial_spread: 1         # members start at the truth plus noise of this standard deviation
  divergence_threshold: 1   # a run with a larger RMSE has diverged

# Options of every algorithm. A variant may override any of them.
filter:
  update: perturbed         # or deterministic (DEnKF)
  centre_perturbations: false
  radius: null              # localization radius: a number, or one for each n_x
  taper: gaspari_cohn       # or gaussian
  patch: null               # 0 to 1: a local analysis, shared within this many radii of a centre
  precision: float64        # or float32, for the large products of a localized analysis
  scores: []                # crps, rank_histogram
  # For the multifidelity filters:
  n_u: null                 # ancillary members; null is r - 3
  ancillary_alpha: 1.01     # alpha_U: a number, adaptive, or one for each n_x; null is alpha_X
  control_weight: 0.5       # w: a number, one for each level, or either for each n_x
  perturbation_scale: 1     # s
  mean_adjustment: control  # or principal, kalman
  adjustment_tolerance: 0.001
  adjustment_iterations: 10
  coarser_r: []             # further fidelities below r, for the telescopic filter
  analysis_level: 0         # 1: form the gain on the grid of the first surrogate
  surrogates: []            # the levels of the base mfenkf: {kind: model, options: {size: 64}}, ...

# A variant is a base with other options: enkf, letkf, mfenkf_pod, nl_mfenkf_nn, mfenkf_nn, or
# mfenkf with any `surrogates`.
# The tables by n_x here and in experiments.few_members.alpha are the result of the `tune` target.
variants:
  local_denkf:
    base: enkf
    update: deterministic
    taper: gaussian
    radius: {2: 0.63, 3: 1.3, 4: 3.2, 6: 4, 8: 5, 12: 6.3, 16: 8, 32: 13}
  local_letkf:
    base: letkf
    taper: gaussian
    radius: {2: 0.5, 3: 1.3, 4: 2, 6: 4, 8: 4, 12: 6.3, 16: 8, 32: 10}
  local_mfenkf_pod:
    base: mfenkf_pod
    update: deterministic
    taper: gaussian
    n_u: 32
    radius: {2: 3.2, 3: 4, 4: 5, 6: 5, 8: 6.3, 12: 5, 16: 10, 32: 8}
  local_nl_mfenkf_nn:
    base: nl_mfenkf_nn
    update: deterministic
    taper: gaussian
    n_u: 32
    radius: {2: 4, 3: 5, 4: 4, 6: 6.3, 8: 6.3, 12: 8, 16: 8, 32: 8}
  tuned_mfenkf_pod:
    base: mfenkf_pod
    update: deterministic
    taper: gaussian
    n_u: 32
    radius: {2: 4, 3: 4, 4: 5, 6: 6.3, 8: 6.3, 12: 6.3, 16: 8, 32: 13}
    control_weight: {2: 0.6, 3: 0.4, 4: 0.5, 6: 0.4, 8: 0.3, 12: 0.3, 16: 0.3, 32: 0.3}
    ancillary_alpha: {2: 1.02, 3: 1.01, 4: 1.01, 6: 1.005, 8: 1, 12: 1.002, 16: 1.005, 32: 1.005}
  tuned_nl_mfenkf_nn:
    base: nl_mfenkf_nn
    update: deterministic
    taper: gaussian
    n_u: 32
    radius: {2: 5, 3: 5, 4: 4, 6: 5, 8: 5, 12: 6.3, 16: 6.3, 32: 10}
    control_weight: {2: 0.6, 3: 0.6, 4: 0.6, 6: 0.5, 8: 0.4, 12: 0.4, 16: 0.5, 32: 0.4}
    ancillary_alpha: {2: 1.02, 3: 1.02, 4: 1.01, 6: 1.01, 8: 1.002, 12: 1.005, 16: 1.01, 32: 1.002}
  nl_principal: {base: nl_mfenkf_nn, mean_adjustment: principal}
  nl_kalman: {base: nl_mfenkf_nn, mean_adjustment: kalman}
  nl_telescopic: {base: nl_mfenkf_nn, coarser_r: [21]}

experiments:
  energy:                   # Table 1
    r: [7, 14, 21, 28, 35]
    surrogates: [pod, autoencoder]   # without autoencoder here and in algorithms, none is trained
    forecast_cycles: 20     # the longest lead time in the figure of forecast errors
  rom_dimension:            # Figure 1
    algorithms: [enkf, mfenkf_pod, nl_mfenkf_nn, mfenkf_nn]
    r: [7, 14, 21, 28, 35]
    n_x: 32
    alpha: 1.05
    enkf_alpha: 1.07
  ensemble_inflation:       # Figure 2
    algorithms: [mfenkf_pod, nl_mfenkf_nn, mfenkf_nn, enkf]
    r: 28
    n_x: [12, 16, 20, 24, 28, 32, 36, 40]
    alpha: [1.01, 1.03, 1.05, 1.07, 1.09, 1.11]
  verdicts:                 # the close claims get these multiples of assimilation.seeds
    variability: 5          # claim 7
    stability: 3            # claim 9, at the least alpha
    training_seeds: 3       # the target `verdicts` judges all claims with so many sets of networks

  # Beyond the paper: the target `extensions`.
  few_members:
    algorithms: [enkf, local_denkf, local_letkf, local_mfenkf_pod, local_nl_mfenkf_nn,
                 tuned_mfenkf_pod, tuned_nl_mfenkf_nn]
    r: 35
    n_x: [2, 3, 4, 6, 8, 12, 16, 32]
    alpha:                  # a number, or for each algorithm a number or one for each n_x
      enkf: {2: 1.4617, 3: 1.4617, 4: 1.5532, 6: 2, 8: 1.5532, 12: 1.8511, 16: 2, 32: 1.0636}
      local_denkf: {2: 1.2, 3: 1.1, 4: 1.1, 6: 1.045, 8: 1.02, 12: 1.02, 16: 1.015, 32: 1.005}
      local_letkf: {2: 1.2, 3: 1.2, 4: 1.07, 6: 1.045, 8: 1.03, 12: 1.02, 16: 1.015, 32: 1.01}
      local_mfenkf_pod: {2: 1.02, 3: 1.045, 4: 1.045, 6: 1.045, 8: 1.045, 12: 1.03, 16: 1.03, 32: 1.03}
      local_nl_mfenkf_nn: {2: 1.03, 3: 1.02, 4: 1.03, 6: 1.02, 8: 1.015, 12: 1.015, 16: 1.015, 32: 1.01}
      tuned_mfenkf_pod: {2: 1.02, 3: 1.045, 4: 1.045, 6: 1.045, 8: 1.045, 12: 1.045, 16: 1.03, 32: 1.03}
      tuned_nl_mfenkf_nn: {2: 1.03, 3: 1.02, 4: 1.02, 6: 1.015, 8: 1.01, 12: 1.02, 16: 1.01, 32: 1.01}
  mean_adjustments:
    algorithms: [nl_mfenkf_nn, nl_principal, nl_kalman, nl_telescopic]
    r: 35
    n_x: 32
    alpha: 1.05

  # The target `loss_terms`: each loss trains in every epoch, with the rest of `training`.
  loss_terms:
    r: [14, 28]
    training_seeds: 3
    epochs: 80
    rate: 0.02
    seeds: 10               # truths for the filter
    n_x: 32
    alpha: 1.05

# The target `tune` searches inflation and radius for each algorithm and n_x of few_members. Where
# a variant has a control_weight for each n_x, it searches that and ancillary_alpha too.
tuning:
  root_seed: 1996           # other truths than those reported
  cycles: 600
  alpha: null               # null: any value, found by a walk. With two lists, just their pairs.
  radius: null
  candidates: 48            # of a walk
  first_radius: 4           # where it starts
  finalists: 5              # the best candidates on one seed ...
  seeds: 5                  # ... compete on this many in all
  steady_seeds: 20          # the winner of a walk must keep track on this many

# Error against CPU time. Each entry is a target, and NAME_settings searches for its `tuned` table.
# Of the rest of this file, a frontier reads only root_seed and training. Times are in cycles.
frontiers:
  ocean:
    model: {name: ocean, options: {width: 63}}
    observed: 150           # variables, evenly spread over the state
    variances: [1, 0.01]
    start: climate
    burn_in: 400
    cycles: 250
    spinup: 50
    seeds: 10               # truths
    divergence_threshold: 1
    maps: true              # of the first of the algorithms
    algorithms: [matched_20, matched_16, matched_32, matched_56, matched_few, mfenkf_pod,
                 nl_mfenkf_nn, letkf, letkf_large, letkf_matched_31, letkf_matched_39, letkf_47]
    filters:                # DEnKFs with adaptive inflation, unless they say otherwise
      letkf: &letkf {base: letkf, patch: 0.5, precision: float32, n_x: [8, 16]}
      letkf_large: {<<: *letkf, n_x: 32, variances: 1}
      matched_32: &two_grids
        base: mfenkf
        surrogates: &matched_31
          {kind: model, options: {width: 31, matching: 63}, label: matched 31 × 63}
        analysis_level: 1
        precision: float32
        n_x: 1
        n_u: 32
      matched_16: {<<: *two_grids, n_u: 16, variances: 1}
      matched_20: {<<: *two_grids, n_u: 20, variances: 1}
      matched_56: {<<: *two_grids, n_u: 56, variances: 1}
      matched_few: {<<: *two_grids, n_x: 4, n_u: 20, variances: 0.01}
      mfenkf_pod: &pod
        {base: mfenkf, surrogates: {kind: pod}, precision: float32, n_x: 4, n_u: 24, variances: 1}
      nl_mfenkf_nn: {<<: *pod, surrogates: {kind: autoencoder}}
      letkf_matched_31: {<<: *letkf, alone: *matched_31, n_x: 20, variances: 1}
      letkf_matched_39:
        <<: *letkf
        alone: &matched_39 {kind: model, options: {width: 39, matching: 63}, label: matched 39 × 79}
        n_x: 24
        variances: 0.01
      letkf_47:
        <<: *letkf
        alone: &plain_47 {kind: model, options: {width: 47}, label: 47 × 95}
        n_x: 24
        variances: 1
      # Not among the algorithms:
      matched_finer: {<<: *two_grids, surrogates: *matched_39, n_u: 20, variances: 0.01}
      mfenkf_grid:
        <<: *two_grids
        surrogates: &plain_31 {kind: model, options: {width: 31}, label: 31 × 63}
        n_u: 24
      local_denkf: &denkf {base: enkf, precision: float32, n_x: [4, 8, 16, 32]}
      local_denkf_31: {<<: *denkf, alone: *plain_31, n_x: [16, 32]}
      local_denkf_47: {<<: *denkf, alone: *plain_47, n_x: 16}
      letkf_31: {<<: *letkf, alone: *plain_31, n_x: [16, 32]}
      mfenkf_grid_more: {<<: *two_grids, surrogates: *plain_31, n_x: [1, 2]}
      mfenkf_grid_coarser:
        {<<: *two_grids, surrogates: {kind: model, options: {width: 23}, label: 23 × 47}, n_u: 24}
      mfenkf_three_grids:
        <<: *two_grids
        surrogates:
          - {<<: *plain_31, n_u: 8}
          - {kind: model, options: {width: 19}, label: 19 × 39, n_u: 32}
    reduction: {snapshots: 2000, spacing: 3, modes: 64, latent: 40, steps: 8, norm: gradient}
    tuning: {cycles: 200, trials: 5, finalists: 2, seeds: 2, first_radius: 0.38}
    timing: {cycles: 20, rounds: 10}
    headlines:              # fixed on the truths of the tuning
      - {variance: 1, filter: matched_20, n_x: 1, reference: letkf, reference_n_x: 16}
      - {variance: 1, filter: matched_56, n_x: 1, reference: letkf_large, reference_n_x: 32}
      - {variance: 0.01, filter: matched_few, n_x: 4, reference: letkf, reference_n_x: 16,
         within: 0.05}
    tuned:                  # by R and n_x
      letkf:
        1: {8: {radius: 0.269}, 16: {radius: 0.475}}
        0.01: {8: {radius: 0.215}, 16: {radius: 0.475}}
      letkf_large: {1: {32: {radius: 0.537}}}
      letkf_matched_31: {1: {20: {radius: 0.34}}}
      letkf_matched_39: {1: {24: {radius: 0.465}}, 0.01: {24: {radius: 0.238}}}
      letkf_47: {1: {24: {radius: 0.465}}}
      matched_16: {1: {1: {radius: 0.314}}}
      matched_20: {1: {1: {radius: 0.435}}}
      matched_32: {1: {1: {radius: 0.683}}, 0.01: {1: {radius: 0.61}}}
      matched_56: {1: {1: {radius: 0.802}}}
      matched_few: {0.01: {4: {radius: 0.581, control_weight: 0.5}}}
      matched_finer: {0.01: {1: {radius: 0.435}}}
      mfenkf_grid: {1: {1: {radius: 0.562}}, 0.01: {1: {radius: 0.304}}}
      mfenkf_pod: {1: {4: {radius: 0.629, control_weight: 0.7}}}
      nl_mfenkf_nn: {1: {4: {radius: 0.629, control_weight: 0.7}}}

  aquifer:                  # from a clone, with `pip install '.[aquifer]'`
    model: {name: model, file: examples/aquifer/model.py, options: {cells: 48}}
    observed: 40
    observed_field: h
    variances: 0.0025       # the wells err by 5 cm
    start: prior
    pool: 48
    cycles: 20
    spinup: 10
    seeds: 5
    divergence_threshold: 1
    filters:
      mfenkf_16: &aquifer_grids
        base: mfenkf
        surrogates: &cells_16 {kind: model, options: {cells: 16}, label: 16 × 16}
        n_x: 1
        n_u: 16
        radius: 200         # where the search starts
      mfenkf_47: {<<: *aquifer_grids, n_u: 47, radius: 300}
      letkf: {base: letkf, patch: 0.5, n_x: [6, 12]}
      denkf_coarse: {base: enkf, alone: *cells_16, n_x: [16, 48], radius: {16: 200, 48: 300}}
    tuning: {trials: 4, finalists: 1, seeds: 1, first_radius: 120}
    timing: {cycles: 19, rounds: 5}   # whole runs, for the solver takes more steps at their start
    headlines: {variance: 0.0025, filter: mfenkf_16, n_x: 1, reference: letkf, reference_n_x: 12}
    tuned:
      letkf: {0.0025: {6: {radius: 73.5}, 12: {radius: 104}}}
      denkf_coarse: {0.0025: {16: {radius: 200, variance_factor: 2}, 48: {radius: 240}}}
      mfenkf_16: {0.0025: {1: {radius: 250}}}
      mfenkf_47: {0.0025: {1: {radius: 375}}}

  # Two rings for the target `self_tuning`. Their rivals have a fixed inflation, from the search.
  lorenz96_pod35: &ring
    model: {name: lorenz96}
    variances: 1
    start: climate
    burn_in: 700
    cycles: 1100
    spinup: 100
    seeds: 10
    divergence_threshold: 1
    filters:
      letkf: {base: letkf, alpha: 1.05, n_x: 4}
      denkf: {base: enkf, alpha: 1.05, n_x: 4}
      pod_59: &ring_pod {base: mfenkf, surrogates: {kind: pod}, alpha: 1.03, n_x: 1, n_u: 59}
      pod_38: {<<: *ring_pod, n_x: 2, n_u: 38}
    reduction: {snapshots: 2000, spacing: 10, modes: 35, steps: 1}
    tuning: {trials: 16, finalists: 3, seeds: 3, first_radius: 4}
    timing: null
    tuned:
      letkf: {1: {4: {alpha: 1.0562, radius: 2.24}}}
      denkf: {1: {4: {alpha: 1.0562, radius: 2}}}
      pod_59: {1: {1: {alpha: 1.0337, radius: 3.97}}}
      pod_38: {1: {2: {alpha: 1.0379, radius: 7.9, control_weight: 0.7}}}

  lorenz96_pod7:
    <<: *ring
    filters:
      letkf: {base: letkf, alpha: 1.03, n_x: 8}
      denkf: {base: enkf, alpha: 1.03, n_x: 8}
      pod_76: {<<: *ring_pod, alpha: 1.1, n_x: 4, n_u: 76, radius: 3, control_weight: 0.3}
    reduction: {snapshots: 2000, spacing: 10, modes: 7, steps: 1}
    tuning: {trials: 16, finalists: 3, seeds: 3, first_radius: 6}
    tuned:
      letkf: {1: {8: {alpha: 1.0337, radius: 5.3}}}
      denkf: {1: {8: {alpha: 1.0267, radius: 5.93}}}
      pod_76: {1: {4: {alpha: 1.0494, radius: 2.15, control_weight: 0.1}}}

# The target `self_tuning`: `tune` against the rivals of a frontier. It is offered the surrogates of
# the filters under `costs`, at those shares of the model's cost. The rings' costs are nominal.
# An entry that is set to null is left out.
self_tuning:
  ring:
    label: Lorenz '96
    frontier: lorenz96_pod35
    budget: 4
    pool: 100
    costs: {pod_59: 0.05}
    records: 3
  useless:
    label: Lorenz '96, useless surrogate
    frontier: lorenz96_pod7
    budget: 8
    pool: 100
    costs: {pod_76: 0.05}
    records: 3
  ocean:
    label: Ocean
    frontier: ocean
    budget: 8
    pool: 40
    costs: {matched_32: 0.2}
    records: 2              # `tune` runs on each of so many truths' observations
    seeds: 5                # and its choice on so many other truths; null: all of the frontier's
  aquifer:
    {label: Aquifer, frontier: aquifer, budget: 6, pool: 48, costs: {mfenkf_47: 0.07}, records: 1}

bundle_seeds: null          # run a configuration's seeds in one job; null: only on a cluster
max_cells: 200000           # a larger grid is refused
