# The targets `extensions` and `tune`: few members, and other mean adjustments.
# The tables by n_x in this file are the result of `tune`.

experiments:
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
