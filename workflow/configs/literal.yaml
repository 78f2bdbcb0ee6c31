# The paper, with the training that it states and nothing else.
run: literal
snapshots: {chains: 1}
training:
  optimizer: adam
  warmup_epochs: 0          # so all three terms, with their weights, are in every epoch
  augment: false
  gradient_norm: null
  # The paper leaves these open. They were chosen by the loss alone: see Departures.
  epochs: 1200
  rate: 0.015
  batch_size: 250
  initial_latent: 0.1
  trajectory_stride: 5
bundle_seeds: true
