# Needs the `slurm` extra. MFENKF_SLURM_ACCOUNT and MFENKF_SLURM_PARTITION in the environment
# choose the account and the partition; without them the cluster's defaults apply.
__use_yte__: true
__definitions__:
  - import os

executor: slurm
jobs: 100
local-cores: 2
latency-wait: 60
# Each retry doubles the job's memory and time.
retries: 2
default-resources:
  ?for name in ("account", "partition"):
    ?if os.environ.get(f"MFENKF_SLURM_{name.upper()}"):
      ?f"slurm_{name}": ?repr(os.environ[f"MFENKF_SLURM_{name.upper()}"])
  disk_mb: 100
