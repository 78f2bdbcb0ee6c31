"""How the metrics of a training are named, in its log and in its file."""

HOLDOUT = "holdout_"  # before the name of a metric on held-out data

HISTORY_NAMES = {
    "reconstruction": "reconstruction term of the loss",
    "left_inverse": "left-inverse term of the loss, unweighted",
    "trajectory": "trajectory term of the loss, unweighted",
    "own_term": "the user's term of the loss",
    "latent_variance": "mean variance of the latent variables",
    "left_inverse_weight": "weight of the left-inverse term",
}
