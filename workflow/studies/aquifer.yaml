# The target `aquifer`: error against CPU time. `aquifer_settings` searches for its `tuned` table.
# Of config.yaml, a frontier reads only root_seed and training. Times are in cycles.

frontiers:
  aquifer:                  # from a clone, with `pip install '.[aquifer]'`
    model: {name: model, file: examples/aquifer/model.py, options: {cells: 48}}
    observed: 40
    observed_field: h
    variances: 0.0025       # the wells err by 5 cm
    start: prior
    pool: 64
    cycles: 20
    spinup: 10
    seeds: 10
    divergence_threshold: 1
    emulators:              # the arguments of `emulate`. Each seed has pairs and weights of its own
      a: {runs: 960, forcing: forcing, seed: 0}
      b: {runs: 960, forcing: forcing, seed: 1}
      c: {runs: 960, forcing: forcing, seed: 2}
      frugal: {runs: 160, forcing: forcing, seed: 0}
    filters:
      mfenkf_16: &aquifer_grids
        base: mfenkf
        surrogates: &cells_16 {kind: model, options: {cells: 16}, label: 16 × 16}
        n_x: 1
        n_u: 16
        radius: 200         # where the search starts
      mfenkf_47: {<<: *aquifer_grids, n_u: 47, radius: 300}
      learned_a: &aquifer_learned
        base: mfenkf
        surrogates: &network_a {kind: emulator, name: a, label: network A}
        n_x: 1
        n_u: 63
        radius: 400
        precision: float32
      learned_b: {<<: *aquifer_learned, surrogates: {kind: emulator, name: b, label: network B}}
      learned_c: {<<: *aquifer_learned, surrogates: {kind: emulator, name: c, label: network C}}
      learned_160:
        <<: *aquifer_learned
        surrogates: {kind: emulator, name: frugal, label: a network from 160 runs}
      letkf: {base: letkf, patch: 0.5, n_x: [6, 12, 32]}
      denkf_coarse: {base: enkf, alone: *cells_16, n_x: [16, 48], radius: {16: 200, 48: 300}}
      denkf_network:
        {base: enkf, alone: *network_a, n_x: [24, 64], radius: {24: 250, 64: 400}, precision: float32}
    # Every trial meets all four truths, for one truth alone can favour twice the best radius.
    tuning: {trials: 6, finalists: 6, seeds: 4, first_radius: 120}
    timing: {cycles: 19, rounds: 5}   # whole runs, for the solver takes more steps at their start
    headlines:
      - &aquifer_headline {variance: 0.0025, filter: learned_a, n_x: 1, reference: letkf, reference_n_x: 32}
      - {<<: *aquifer_headline, filter: learned_b}
      - {<<: *aquifer_headline, filter: learned_c}
      - {<<: *aquifer_headline, filter: learned_160}
      - {<<: *aquifer_headline, reference: mfenkf_47, reference_n_x: 1}
      - {<<: *aquifer_headline, filter: mfenkf_16, reference_n_x: 12}
    tuned:
      mfenkf_16: {0.0025: {1: {radius: 236}}}
      mfenkf_47: {0.0025: {1: {radius: 300}}}
      learned_a: {0.0025: {1: {radius: 400}}}
      learned_b: {0.0025: {1: {radius: 400}}}
      learned_c: {0.0025: {1: {radius: 400}}}
      learned_160: {0.0025: {1: {radius: 400}}}
      letkf: {0.0025: {6: {radius: 77.7}, 12: {radius: 116}, 32: {radius: 170}}}
      denkf_coarse: {0.0025: {16: {radius: 224}, 48: {radius: 240, variance_factor: 2}}}
      denkf_network: {0.0025: {24: {radius: 250}, 64: {radius: 625}}}
