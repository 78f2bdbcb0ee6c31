# Figure 1, with one more curve: the nonlinear filter with a network and a loss of our own.

variants:
  ring:
    base: nl_mfenkf_nn
    label: NL-MFEnKF(ring)
    network: {file: network.py, name: Ring, options: {channels: 8}}
    loss: {file: network.py, name: steadiness, options: {weight: 0.3}}
    training: {warmup_epochs: 40, epochs: 2, trajectory_stride: 5}

experiments:
  rom_dimension:
    algorithms: [enkf, mfenkf_pod, nl_mfenkf_nn, mfenkf_nn, ring]
