"""What a model is, its grid and its noise, and how its members advance."""
