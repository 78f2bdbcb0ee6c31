"""Twin experiments and their scores."""
