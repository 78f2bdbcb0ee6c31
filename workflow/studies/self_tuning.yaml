# The target `self_tuning`: `tune` against the rivals of a frontier.

# `tune` is offered the surrogates of the filters under `costs`, at those shares of the model's
# cost. The rings' costs are nominal. An entry that is set to null is left out.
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
    label: Aquifer
    frontier: aquifer
    budget: 6
    pool: 48
    costs: {mfenkf_47: 0.07}
    records: 1
    seeds: 5

frontiers:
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
