import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import pytest
from hypothesis import settings

import mfenkf

settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def rng():
    return np.random.default_rng(7)


@pytest.fixture(scope="session")
def model():
    return mfenkf.lorenz96(size=12)


@pytest.fixture(scope="session")
def snapshots(model):
    return mfenkf.sample_snapshots(model, 400, spacing=1, burn_in=5, rng=1, progress=False)
