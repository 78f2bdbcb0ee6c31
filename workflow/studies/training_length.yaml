# The target `training_length`: Figure 1's point at r = 14, with networks from shorter warm-ups.

experiments:
  training_length:
    algorithms: [mfenkf_pod, nl_40_epochs, nl_120_epochs, nl_mfenkf_nn]
    r: 14
    n_x: 32
    alpha: 1.05

variants:
  nl_40_epochs: {base: nl_mfenkf_nn, training: {warmup_epochs: 40}}
  nl_120_epochs: {base: nl_mfenkf_nn, training: {warmup_epochs: 120}}
