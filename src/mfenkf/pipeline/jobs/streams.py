"""Random streams that depend on what they are for, never on job order."""

from __future__ import annotations

import numpy as np


def stream(root: int, purpose: str, *coordinates: int) -> np.random.Generator:
    key = (int.from_bytes(purpose.encode(), "big"), *coordinates)
    # SFC64 is NumPy's fastest generator, and perturbations are a tenth of an EnKF's time.
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(root, spawn_key=key)))
