"""What cases and the workflow share: typed settings, and the models and filters that they name."""
