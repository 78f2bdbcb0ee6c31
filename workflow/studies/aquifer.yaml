# The target `aquifer`: error against CPU time. `aquifer_settings` searches for its `tuned` table.
# Of config.yaml, a frontier reads only root_seed and training. Times are in cycles.

frontiers:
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
