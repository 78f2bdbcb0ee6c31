"""Means over time and over cells. The prior has three members of variance 1."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from observing import DAY, counts, prior, run

from mfenkf import BlackBox, read_observations

HOURS = np.timedelta64(8, "h")
TIMING = {"start": DAY, "interval": "8h"}


def warming(state):
    return state + 1


def daily(values, method="time: mean"):
    """Each day spans three cycles of eight hours, from half a cycle before the first."""
    edges = DAY + HOURS / 2 + 3 * HOURS * np.arange(len(values) + 1)
    dataset = xr.Dataset(
        {
            "t": (("time", "x"), np.array(values)[:, None], {"cell_methods": method, "units": "K"}),
            "spans": (("time", "side"), np.column_stack([edges[:-1], edges[1:]])),
        },
        {"time": ("time", edges[:-1] + 1.5 * HOURS, {"bounds": "spans"}), "x": [0.0]},
    )
    return read_observations(dataset, error=1)


def warmed(table, ensemble=None, **options):
    members = prior(281, "K")
    model = BlackBox(warming, members)
    return run(table, members if ensemble is None else ensemble, model=model, **options)


def test_a_days_mean_is_compared_with_the_mean_of_its_cycles():
    result = warmed(daily([283.0, 288.0]), **TIMING)
    assert_allclose(result.innovation, [0, 2], atol=1e-9)
    assert_allclose(result.t[:3, 0], [282, 283, 284])
    assert result.t[-1, 0] == pytest.approx(287 + 2 * 0.5 / 1.5)


@pytest.mark.parametrize("cut", [1, 2, 3, 4])
def test_a_mean_spans_a_restart(cut, tmp_path):
    table = daily([284.0, 288.0])
    whole = warmed(table, **TIMING)
    over = table.mean_to < DAY + (cut + 1) * HOURS
    early = table.assign(value=table.value.where(over))
    warmed(early, end=DAY + cut * HOURS, output=tmp_path / "first.nc", **TIMING).close()
    later = warmed(table, tmp_path / "first.nc")
    assert_allclose(later.t, whole.t[cut:])


def test_a_table_may_be_told_what_it_is_a_mean_over():
    table = pd.DataFrame({"time": [DAY + 2 * HOURS], "x": 0, "t": 283.0})
    means = read_observations(table, error=1, mean_over=["-12h", "12h"])
    result = warmed(means, **TIMING)
    assert (len(result.time), result.innovation.item()) == (3, pytest.approx(0))


def test_another_statistic_over_time_is_refused():
    with pytest.raises(ValueError, match="maximum"):
        warmed(daily([283.0], "time: maximum"), **TIMING)


def test_dense_values_are_averaged_by_cell(rng):
    """Both ends of the cell move as one, so the mean says all that the values said."""
    table = pd.DataFrame({"time": 1, "x": rng.uniform(0.1, 0.9, 50), "t": rng.normal(17, 3, 50)})
    table["error"] = rng.uniform(2, 9, 50)
    plain, merged = (run(read_observations(table, average=each)) for each in (False, True))
    assert counts(merged) == {"assimilated": 1, "averaged": 49}
    assert_allclose(merged.t, plain.t)
    assert_allclose(merged.uncertainty, plain.uncertainty)
