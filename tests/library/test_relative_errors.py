"""Errors in proportion to the value."""

import numpy as np
import pandas as pd
import pytest
from observing import prior, run

from mfenkf import read_observations


def flows(*values, **columns):
    return pd.DataFrame({"time": 1.0 + np.arange(len(values)), "x": 0, "value": values, **columns})


def test_error_is_the_floor():
    table = read_observations(flows(50.0, -20.0, 1.0, 0.0), relative_error=0.1, error=0.5)
    assert table.error.tolist() == [5, 2, 0.5, 0.5]


def test_a_rows_own_error_wins():
    table = read_observations(flows(50.0, 20.0, error=[0.1, None]), relative_error=0.1)
    assert table.error.tolist() == [0.1, 2]


def test_each_variable_has_its_own():
    given = flows(50.0, 20.0, 1.0, variable=["q", "h", "q"])
    table = read_observations(given, relative_error={"q": 0.1}, error={"h": 3, "q": 0.2})
    assert table.error.tolist() == [5, 3, 0.2]


def test_zero_gets_the_smallest_error_of_its_variable():
    given = flows(50.0, 0.0, 20.0, 1.0, np.nan, variable=["q", "q", "q", "h", "h"])
    with pytest.warns(UserWarning, match="1 values are 0.*Give error too"):
        table = read_observations(given, relative_error=0.1)
    assert table.error.tolist()[:4] == [5, 2, 2, 0.1]
    with pytest.raises(ValueError, match=r"row 0: value = 0\.0 has no relative error"):
        read_observations(flows(0.0), relative_error=0.1)


def test_it_is_converted_with_its_value():
    table = read_observations(flows(2000.0), relative_error=0.1, units="L/s")
    result = run(table, prior(2.0, "m3 s-1"))
    assert result.observation_error.item() == pytest.approx(0.2)


@pytest.mark.parametrize("share", [0, -0.1, np.nan, "10%", {"q": -1}])
def test_it_must_be_positive(share):
    with pytest.raises(ValueError, match="relative_error"):
        read_observations(flows(1.0, variable="q"), relative_error=share, error=1)
