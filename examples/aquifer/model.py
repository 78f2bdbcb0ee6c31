"""Groundwater in a hillslope of 1.2 km that drains to a river, by Landlab's Dupuit model.

The state is the saturated thickness ``h`` and the log of the conductivity, ``logK``. The model
leaves ``logK`` as it is: only the filter changes it. It needs the extra `aquifer`.
"""

import numpy as np
import xarray as xr
from landlab import RasterModelGrid
from landlab.components import GroundwaterDupuitPercolator

import mfenkf

WIDTH = 1200.0  # m
DAYS = 10.0  # in a cycle
RIVER = 3.0  # m of water above the bedrock, along y = 0
SOIL = 30.0  # m
POROSITY = 0.1

# What is known of log K before any well is read.
TYPICAL_LOG_K = np.log(2e-4)
LARGEST_LOG_K = np.log(1e-2)  # gravel. The solver's steps shrink as 1 / K, so more could take days.
LOG_K_DEVIATION = 0.8
LOG_K_LENGTH = 180.0  # m; the correlation is exp(-d² / 2L²)
WAVES = 200
SPIN_UP_CYCLES = 3


def bedrock(x, y):
    """Its height in m: a slope of 1%, with a buried knoll over which the aquifer can run dry."""
    return 0.01 * y + 4 * np.exp(-((x - 800) ** 2 + (y - 800) ** 2) / 200**2)


def recharge(day):
    """In m/s. It rains for 100 days in every 200, and most on day 0."""
    return 2e-8 * max(0.0, np.cos(2 * np.pi * day / 200))


def forcing(day):
    """What a learned surrogate is told of the weather in the cycle from that day."""
    return [recharge(day)]


def random_log_k(x, y, rng):
    """A sum of random waves, so that a seed gives the same ground on every grid."""
    along_x, along_y = rng.normal(0, 1 / LOG_K_LENGTH, (2, WAVES, 1, 1))
    phase = rng.uniform(0, 2 * np.pi, (WAVES, 1, 1))
    waves = np.cos(along_x * x + along_y * y[:, None] + phase)
    return TYPICAL_LOG_K + LOG_K_DEVIATION * np.sqrt(2 / WAVES) * waves.sum(axis=0)


class Hillslope:
    """Landlab's grid and solver, with a rim of boundary nodes round ``cells`` × ``cells``.

    They hold the member that is being advanced, so two threads cannot share one of these.
    """

    def __init__(self, cells):
        spacing = WIDTH / cells
        corner = (-spacing / 2, -spacing / 2)
        mesh = RasterModelGrid((cells + 2, cells + 2), spacing, xy_of_lower_left=corner)
        mesh.set_closed_boundaries_at_grid_edges(
            right_is_closed=True, top_is_closed=True, left_is_closed=True, bottom_is_closed=False
        )
        base = bedrock(mesh.x_of_node, mesh.y_of_node)
        mesh.add_field("aquifer_base__elevation", base, at="node")
        mesh.add_field("topographic__elevation", base + SOIL, at="node")
        mesh.add_field("water_table__elevation", base + RIVER, at="node")
        conductivity = mesh.add_ones("hydraulic_conductivity", at="link")
        self.mesh = mesh
        self.solver = GroundwaterDupuitPercolator(mesh, conductivity, porosity=POROSITY)

    def step(self, state, time):
        """Advance one member by a cycle from the day ``time``."""
        mesh, nodes = self.mesh, self.mesh.at_node
        thickness = np.pad(state.h.values, 1)
        thickness[0] = RIVER
        nodes["aquifer__thickness"][:] = thickness.ravel()
        nodes["water_table__elevation"][:] = nodes["aquifer_base__elevation"] + thickness.ravel()
        log_k = np.pad(state.logK.values, 1, mode="edge").ravel()
        self.solver.K = np.exp(mesh.map_mean_of_link_nodes_to_link(log_k))
        self.solver.recharge = recharge(time)

        self.solver.run_with_adaptive_time_step_solver(DAYS * 86400)
        advanced = nodes["aquifer__thickness"][mesh.core_nodes].reshape(state.h.shape)
        return state.copy(data={"h": advanced, "logK": state.logK.values})


def model(cells=48):
    """The aquifer on ``cells`` × ``cells``. Its time is in days."""
    centres = (np.arange(cells) + 0.5) * WIDTH / cells
    zeros = np.zeros((cells, cells))
    template = xr.Dataset(
        {
            "h": (("y", "x"), zeros, {"long_name": "saturated thickness", "units": "m"}),
            "logK": (("y", "x"), zeros, {"long_name": "ln of conductivity in m/s", "units": "1"}),
        },
        {
            "y": ("y", centres, {"long_name": "distance from the river", "units": "m"}),
            "x": ("x", centres, {"long_name": "distance along the river", "units": "m"}),
        },
    )
    grid = mfenkf.Grid(template, limits={"h": (0, SOIL), "logK": (None, LARGEST_LOG_K)})
    hillslope = Hillslope(cells)

    def initial(count, rng):
        """Independent states of day 0, as rows: random ground, and water that has settled in it."""
        rows = []
        for _ in range(count):
            ground = random_log_k(centres, centres, rng)
            state = template.copy(data={"h": zeros + 2.0, "logK": ground})
            for cycle in range(-SPIN_UP_CYCLES, 0):
                state = hillslope.step(state, cycle * DAYS)
            rows.append(grid.pack(state))
        return grid.limits.clip(np.array(rows))  # the solver may overshoot by round-off

    return mfenkf.BlackBox(hillslope.step, grid, cycle_length=DAYS, initial=initial)
