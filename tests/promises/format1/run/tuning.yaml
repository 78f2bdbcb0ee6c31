variants:
  local_denkf:
    radius: {4: 3.0}
  local_mfenkf_pod:
    radius: {4: 3.0}
experiments:
  few_members:
    alpha:
      local_denkf: {4: 1.1}
      local_mfenkf_pod: {4: 1.02}
