"""A program written against a release keeps working, and gives the results that it gave."""

import json
from pathlib import Path

import numpy as np
import pytest
import released_program
import xarray as xr
from numpy.testing import assert_allclose
from released_program import PARTS, STORED

import mfenkf

RECORD = json.loads((STORED / "program.json").read_text())


@pytest.mark.parametrize("part", PARTS, ids=lambda part: part.__name__)
def test_the_program_gives_its_recorded_results(part):
    found = part()
    tolerance = 2e-3 if part.__name__ == "training" else 1e-7  # training is in single precision
    for name, recorded in RECORD[part.__name__].items():
        assert_allclose(np.array(found[name], float), recorded, tolerance, tolerance, err_msg=name)


def test_the_program_uses_every_released_name():
    source = Path(released_program.__file__).read_text()
    assert [name for name in RECORD["names"] if f"mfenkf.{name}" not in source] == []
    assert set(RECORD["names"]) <= set(mfenkf.__all__)


def test_a_result_holds_all_that_a_stored_one_does():
    stored, ours = xr.load_dataset(STORED / "analysis.nc"), released_program.labelled_result()
    for name in stored.data_vars:
        xr.testing.assert_allclose(ours[name], stored[name])
    assert set(stored.attrs) <= set(ours.attrs)


@pytest.mark.parametrize("name", ["pod", "autoencoder_r10"])
def test_a_stored_coupling_opens_whole(name):
    path = STORED / f"run/surrogates/{name}.nc"
    coupling = mfenkf.load_coupling(path)
    held = {"modes": coupling.modes} if name == "pod" else coupling.weights | coupling.history
    for variable, values in xr.load_dataset(path).data_vars.items():
        assert (held[variable] == values).all()
