# The paper's settings. Edit them here, or put the keys to change in a file of your own and pass it
# with --configfile. Each study beyond the paper has its own file in workflow/studies/.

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

# A variant is a base with other options, and its name works in any list of algorithms. The bases
# are enkf, letkf, mfenkf_pod, nl_mfenkf_nn, mfenkf_nn, and mfenkf with any `surrogates`.
# variants:
#   local_enkf: {base: enkf, radius: 4}

# An experiment that is deleted here, or set to null in any file, is not run.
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

bundle_seeds: null          # run a configuration's seeds in one job; null: only on a cluster
max_cells: 200000           # a larger grid is refused
