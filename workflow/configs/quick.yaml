# Every stage at a small size, to see that the workflow runs. Its numbers mean little.
run: quick
snapshots: {count: 2000, holdout: 500, spacing: 5, burn_in: 10}
training: {warmup_epochs: 100, epochs: 2}
assimilation: {cycles: 200, spinup: 50, seeds: 3}
experiments:
  energy: {r: [14, 28]}
  rom_dimension: {r: [14, 28]}
  ensemble_inflation: {n_x: [16, 32], alpha: [1.05, 1.07]}
  few_members: {r: 28, n_x: [4, 16]}
  mean_adjustments: {r: 28}
variants:
  nl_telescopic: {coarser_r: [14]}
tuning: {cycles: 150, alpha: [1.02, 1.07], radius: [3, 8], finalists: 2, seeds: 2}
