# Laid over defaults.yaml, this made the files in run/.
run: small
model: {options: {size: 12}}
snapshots: {count: 60, holdout: 20, spacing: 1, burn_in: 1}
training: {hidden: 30, warmup_epochs: 2, epochs: 1}
assimilation: {cycles: 12, spinup: 4, seeds: 1, burn_in: 1}
variants:
  nl_telescopic: {base: mfenkf_pod, coarser_r: [6], scores: [crps, rank_histogram]}
experiments:
  energy: {r: [10], forecast_cycles: 3}
  rom_dimension: {r: [10], n_x: 12, enkf_alpha: 1.05}
  ensemble_inflation: {r: 10, n_x: [12], alpha: [1.05]}
  few_members: {algorithms: [local_denkf, local_mfenkf_pod], r: 10, n_x: [4]}
  mean_adjustments: {algorithms: [nl_principal, nl_telescopic], r: 10, n_x: 12}
tuning: {cycles: 12, alpha: [1.02, 1.1], radius: [1, 3], finalists: 2, seeds: 2}
