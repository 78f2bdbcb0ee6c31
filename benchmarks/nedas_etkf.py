"""Runs in NEDAS's own environment: one local analysis, with its compiled ETKF kernel.

It reads the problem from the first file, writes the members to the second, and prints the least
CPU seconds of three passes. The loop over the variables is compiled too, so that Python's calls
are not counted, and neither is the compilation.
"""

import sys
import time

import numba
import numpy as np
from NEDAS.assim_tools.assimilators.ETKF.core import (
    apply_ensemble_transform,
    ensemble_transform_weights,
)


@numba.njit
def analyse(members, y, nearby, roots):
    """Every variable is observed with error 1. ``roots`` are the √ρ of those ``nearby``."""
    analysed = np.empty_like(members)
    errors = np.ones(len(roots))
    no_rotation = np.eye(len(members))
    for variable, near in enumerate(nearby):
        predicted = members[:, near]
        weights = ensemble_transform_weights(y[near], errors, predicted, roots, no_rotation, True)
        analysed[:, variable] = apply_ensemble_transform(members[:, variable], weights)
    return analysed


with np.load(sys.argv[1]) as file:
    problem = [file[name] for name in ("members", "y", "nearby", "roots")]
np.save(sys.argv[2], analyse(*problem))
seconds = []
for _ in range(3):
    start = time.process_time()
    analyse(*problem)
    seconds.append(time.process_time() - start)
print(min(seconds))
