# The defaults of `experiments.ocean`, for a config of release 0.1.0. See studies/ocean.yaml.
algorithms: [mfenkf_grid, mfenkf_grid_more, mfenkf_grid_coarser, mfenkf_three_grids,
             mfenkf_pod, nl_mfenkf_nn, local_denkf, letkf,
             local_denkf_47, letkf_47, local_denkf_31, letkf_31]   # the maps show the first
variances: [1, 0.01]
width: 63               # of the grid, which is width by 2 width + 1
observed: 150           # variables, evenly spread over the state
burn_in: 400            # days
cycles: 350             # days
spinup: 50
seeds: 5                # truths
divergence_threshold: 1
filters:                # DEnKFs, unless they have a base. With a width, on that grid alone.
  local_denkf: {n_x: [4, 8, 16, 32]}
  letkf: {n_x: [4, 8, 16, 32], base: letkf, patch: 0.5}
  local_denkf_47: {n_x: 16, width: 47}
  letkf_47: {n_x: [8, 16, 24], width: 47, base: letkf, patch: 0.5}
  local_denkf_31: {n_x: [16, 32], width: 31}
  letkf_31: {n_x: [16, 32], width: 31, base: letkf, patch: 0.5}
  mfenkf_grid: {n_x: [1, 2, 4, 8], levels: {width: 31, n_u: 24}}
  mfenkf_grid_more: {n_x: [1, 2], levels: {width: 31, n_u: 32}}
  mfenkf_grid_coarser: {n_x: 1, levels: {width: 23, n_u: 24}}
  mfenkf_three_grids: {n_x: 1, levels: [{width: 31, n_u: 8}, {width: 19, n_u: 32}]}
  mfenkf_pod: {n_x: 4, levels: {kind: pod, n_u: 24}}
  nl_mfenkf_nn: {n_x: 4, levels: {kind: autoencoder, n_u: 24}}
reduction:
  snapshots: 2000
  spacing: 3            # days
  modes: 64             # of the POD
  latent: 40            # of the autoencoder on those modes
  steps: 8              # RK4 steps a day of both reduced models
tuning: {cycles: 200, trials: 7, finalists: 2, seeds: 2}
tuned:                  # by filter, variance and n_x: the result of the target `ocean_settings`
  mfenkf_grid:
    1:
      1: {alpha: 1.032, radius: 0.47}
      2: {alpha: 1.031, radius: 0.48, control_weight: 0.7}
      4: {alpha: 1.03, radius: 0.5, control_weight: 0.5}
      8: {alpha: 1.0181, radius: 0.675, control_weight: 0.7}
    0.01:
      1: {alpha: 1.1088, radius: 0.376}
      2: {alpha: 1.1072, radius: 0.48, control_weight: 0.7}
      4: {alpha: 1.066, radius: 0.32, control_weight: 0.7}
      8: {alpha: 1.065, radius: 0.432, control_weight: 0.5}
  mfenkf_grid_more:
    1:
      1: {alpha: 1.0221, radius: 0.55}
      2: {alpha: 1.028, radius: 0.688, control_weight: 0.7}
    0.01:
      1: {alpha: 1.1024, radius: 0.55}
      2: {alpha: 1.064, radius: 0.352, control_weight: 0.7}
  mfenkf_grid_coarser:
    1: {1: {alpha: 1.02, radius: 0.47}}
    0.01: {1: {alpha: 1.1088, radius: 0.47}}
  mfenkf_three_grids:
    1: {1: {alpha: 1.026, radius: 0.762, control_weight: 0.3}}
    0.01: {1: {alpha: 1.0992, radius: 0.61, control_weight: 0.7}}
  mfenkf_pod:
    1: {4: {alpha: 1.03, radius: 0.4, control_weight: 0.5}}
    0.01: {4: {alpha: 1.1056, radius: 0.32, control_weight: 0.7}}
  nl_mfenkf_nn:
    1: {4: {alpha: 1.048, radius: 0.5, control_weight: 0.7}}
    0.01: {4: {alpha: 1.169, radius: 0.32, control_weight: 0.7}}
  local_denkf:
    1:
      4: {alpha: 1.1417, radius: 0.212}
      8: {alpha: 1.049, radius: 0.27}
      16: {alpha: 1.0219, radius: 0.475}
      32: {alpha: 1.0197, radius: 0.54}
    0.01:
      4: {alpha: 1.2867, radius: 0.19}
      8: {alpha: 1.049, radius: 0.27}
      16: {alpha: 1.056, radius: 0.38}
      32: {alpha: 1.025, radius: 0.675}
  letkf:
    1:
      4: {alpha: 1.112, radius: 0.17}
      8: {alpha: 1.049, radius: 0.24}
      16: {alpha: 1.0277, radius: 0.34}
      32: {alpha: 1.025, radius: 0.6}
    0.01:
      4: {alpha: 1.2867, radius: 0.17}
      8: {alpha: 1.0784, radius: 0.24}
      16: {alpha: 1.0443, radius: 0.34}
      32: {alpha: 1.0198, radius: 0.6}
  local_denkf_47:
    1: {16: {alpha: 1.064, radius: 0.475, variance_factor: 2}}
    0.01: {16: {alpha: 1.2202, radius: 0.38, variance_factor: 2}}
  letkf_47:
    1:
      8: {alpha: 1.088, radius: 0.24, variance_factor: 2}
      16: {alpha: 1.04, radius: 0.34}
      24: {alpha: 1.034, radius: 0.42}
    0.01:
      8: {alpha: 1.101, radius: 0.123}
      16: {alpha: 1.2202, radius: 0.218}
      24: {alpha: 1.2048, radius: 0.269}
  local_denkf_31:
    1:
      16: {alpha: 1.0312, radius: 0.304}
      32: {alpha: 1.025, radius: 0.54}
    0.01:
      16: {alpha: 1.304, radius: 0.304, variance_factor: 2}
      32: {alpha: 1.288, radius: 0.432, variance_factor: 2}
  letkf_31:
    1:
      16: {alpha: 1.08, radius: 0.425, variance_factor: 2}
      32: {alpha: 1.04, radius: 0.48, variance_factor: 2}
    0.01:
      16: {alpha: 1.304, radius: 0.174}
      32: {alpha: 1.288, radius: 0.246}
