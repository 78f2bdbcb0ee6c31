"""What a model is, Lorenz '96, and time stepping."""
