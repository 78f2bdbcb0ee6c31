# Only what differs from the paper's settings.
run: kuramoto_sivashinsky

model: {file: model.py, name: kuramoto_sivashinsky, options: {size: 128}}

snapshots: {count: 4000, holdout: 500, spacing: 10, burn_in: 150, chains: 100}
assimilation: {cycles: 400, spinup: 100, seeds: 2, burn_in: 150, initial_spread: 0.3}

filter: {update: deterministic, radius: 40, n_u: 32, ancillary_alpha: 1.015, control_weight: 1}

variants:
  denkf: {base: enkf, radius: {4: 12, 16: 40}}
  coarse: {base: mfenkf, surrogates: [{kind: model, options: {size: 80}}]}
  learned: {base: mfenkf, surrogates: [{kind: learned_pod}]}

experiments:
  energy: {r: [48], surrogates: [pod]}
  rom_dimension: {algorithms: [denkf, coarse, learned], r: [48], n_x: 4, alpha: 1, enkf_alpha: 1.11}
  ensemble_inflation: {algorithms: [denkf, coarse, learned], r: 48, n_x: [4, 16], alpha: [1, 1.11]}
