"""What the Snakefile needs to know: paths, job settings, targets, progress."""
