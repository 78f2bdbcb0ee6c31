"""One module for each experiment. Its name is that of its config section and of its files."""
