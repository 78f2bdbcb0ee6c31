# The target `ocean`: error against CPU time. `ocean_settings` searches for its `tuned` table.
# Of config.yaml, a frontier reads only root_seed and training. Times are in cycles.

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
