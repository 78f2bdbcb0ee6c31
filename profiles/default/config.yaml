# Snakemake loads this by itself, and its keys override those of --profile:
# keep it free of anything that a cluster profile sets.

# With thousands of ready jobs, the default scheduler starts about two a second.
scheduler: greedy
scheduler-subsample: 50
# After an interruption, the same command finishes the work.
rerun-incomplete: true
