# The target `loss_terms`: each loss trains in every epoch, with the rest of `training`.

experiments:
  loss_terms:
    r: [14, 28]
    training_seeds: 3
    epochs: 80
    rate: 0.02
    seeds: 10               # truths for the filter
    n_x: 32
    alpha: 1.05
