"""Learning a surrogate from runs of the model."""
