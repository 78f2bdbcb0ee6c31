"""What diagnostics.png and the summary show of limits, parameters, layers and derived fields."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

LAKE = """
import numpy as np, xarray as xr, mfenkf

def step(state):
    assert (state.algae >= 0).all()
    return state.assign(algae=state.algae - 0.1, level=state.level + state.inflow)

def model():
    grid = mfenkf.Grid(xr.load_dataset("ensemble.nc"), limits={"algae": (0, None)})
    return mfenkf.BlackBox(step, grid, derived={"squared": lambda state: state.level**2})
"""


@pytest.fixture
def lake(case, rng):
    """Algae in layers, a level that rises by an unknown inflow, and a gauge of its square."""
    coords = {"depth": ("depth", [1.0, 5], {"units": "m"}), "y": [0.0, 1, 2], "x": [0.0, 1, 2, 3]}
    fields = {
        "algae": (("member", "depth", "y", "x"), rng.uniform(0, 1, (20, 2, 3, 4))),
        "level": (("member", "y", "x"), rng.normal(10, 0.1, (20, 1, 1)) + np.zeros((3, 4))),
        "inflow": ("member", rng.normal(0, 0.3, 20), {"units": "m"}),
    }
    xr.Dataset(fields, coords).to_netcdf("ensemble.nc")
    Path("model.py").write_text(LAKE)
    Path("case.yaml").write_text("model: {file: model.py, name: model}\nfilter: {base: letkf}\n")
    rows = ["time,station,variable,depth,y,x,value,error"]
    for time in range(1, 7):
        rows.append(f"{time},deep,algae,5,1,1,0,0.5")
        rows.append(f"{time},gauge,squared,1,2,2.5,{(10 + 0.2 * time) ** 2},0.2")
    Path("observations.csv").write_text("\n".join(rows))
    return case


@pytest.fixture
def panels(monkeypatch):
    """The axes of the last page, by their titles. No pixel is made."""
    found = {}

    def keep(figure, path, **_):
        found.clear()
        found.update((axes.get_title(), axes) for axes in figure.axes if axes.get_title())
        Path(path).touch()

    monkeypatch.setattr(Figure, "savefig", keep)
    return found


def test_every_field_parameter_and_station_is_drawn_and_told(lake, panels, capsys):
    result = lake.run(filter={"alpha": "adaptive"})
    said = capsys.readouterr().out
    assert result.inflow[-1] == pytest.approx(0.2, abs=0.01)
    assert f"inflow: {result.inflow[-1].item():.3g}" in said.replace(" ±", "")
    assert result.algae.min() >= 0
    assert f"The limits changed {result.limited.sum().item():,} of the members" in said

    mesh = panels["algae, depth = 5 m: analysis at 6"].collections[0]
    np.testing.assert_array_equal(mesh.get_array(), result.algae.sel(time=6, depth=5))
    assert "level: uncertainty" in panels
    np.testing.assert_array_equal(panels["inflow ± 2σ"].lines[0].get_ydata(), result.inflow)
    np.testing.assert_array_equal(panels["Inflation"].lines[0].get_ydata(), result.inflation)
    gauges = panels["squared: fit of the forecasts"]
    assert gauges.collections[-1].get_offsets().tolist() == [[2.5, 2]]
    assert [text.get_text() for text in gauges.texts] == ["gauge"]

    lake.command("forecast", "--cycles", "3")
    assert {"level: forecast for 9", "inflow"} <= set(panels)
    assert len(panels["inflow"].collections) == 2  # the fan's two bands


@pytest.mark.parametrize(
    "method",
    [
        {"base": "enkf"},
        {"base": "letkf", "radius": 1},
        {"base": "mfenkf", "radius": 1, "surrogates": [{"kind": "model", "n_u": 12}]},
    ],
    ids=lambda method: method["base"],
)
def test_limits_parameters_and_derived_fields_survive_a_restart(lake, method, capsys):
    """The lake's step fails if it is handed negative algae."""
    lake.run(filter={"alpha": "adaptive", **method}, time={"end": 3})
    continued = lake.run(time={"end": None})
    assert "3 of 6 cycles are done already" in capsys.readouterr().out
    unbroken = lake.run(output="unbroken")
    names = ["algae", "level", "inflow", "inflow_uncertainty", "limited", "inflation"]
    xr.testing.assert_equal(continued[names], unbroken[names])
    assert continued.inflow[-1] == pytest.approx(0.2, abs=0.02)
    assert continued.limited[3:].sum() > 0
    lake.command("forecast")
    assert xr.load_dataset("unbroken/forecast.nc").algae.min() >= 0


def test_members_outside_the_limits_are_named(lake):
    members = xr.load_dataset("ensemble.nc")
    members.algae[3, 0, 0, 0] = -1
    members.to_netcdf("ensemble.nc")
    with pytest.raises(SystemExit, match=r"ensemble.nc must be within .* algae is -1 in state 3"):
        lake.command("assimilate", "--check")
