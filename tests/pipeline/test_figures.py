import csv
import io
from dataclasses import replace

import made_up
import matplotlib
import numpy as np
import pytest
import xarray as xr
from matplotlib.text import Text

from mfenkf.pipeline.experiments import (
    energy,
    ensemble_inflation,
    few_members,
    mean_adjustments,
    rom_dimension,
)
from mfenkf.pipeline.reporting import style
from mfenkf.pipeline.reporting.markup import Column, Table
from mfenkf.pipeline.reporting.summaries import gathering_of


def texts(figure):
    figure.savefig(io.BytesIO(), format="png", dpi=40)
    return [text.get_text() for text in figure.findobj(Text)]


def test_a_diverged_run_is_counted_and_kept_out_of_the_mean():
    summary = made_up.summaries().rom_dimension
    summary.rmse.loc["mfenkf_pod", 14] = [0.3] * 17 + [5, 5, np.nan]
    summary["diverged"] = ~(summary.rmse <= 1)
    figure = rom_dimension.figure(summary)
    assert {"✕3", "Diverged runs of MFEnKF(POD):"} <= set(texts(figure))
    assert figure.axes[0].containers[0][0].get_ydata()[1] == pytest.approx(0.3)


def test_heatmaps_share_a_scale_that_diverged_runs_do_not_stretch():
    figure = ensemble_inflation.figure(made_up.summaries().ensemble_inflation)
    assert sum("✕10" in text for text in texts(figure)) == 3
    failed = [[patch.get_height() for patch in axes.patches] for axes in figure.axes[:4]]
    assert failed == [[], [], [1], [0.5] * 3]
    for axes in figure.axes[:4]:
        assert axes.collections[0].get_clim() == pytest.approx((0.25, 0.35))


def test_many_variants_keep_their_looks_and_their_legend_off_the_data():
    summary = made_up.summaries().rom_dimension
    names = [f"own{index}" for index in range(16)]
    many = summary.isel(algorithm=[2] * 16).assign_coords(algorithm=names)
    many.attrs["settings"] = replace(
        gathering_of(summary),
        bases=dict.fromkeys(names, "nl_mfenkf_nn"),
        labels={"own0": r"$\\bad " + "long " * 30},
        places={name: place for place, name in enumerate(names)},
    ).json()
    looks = style.looks(many)
    assert len({(look["color"], look["marker"]) for look in looks.values()}) == 16
    assert style.looks(many.sel(algorithm=["own9"]))["own9"] == looks["own9"]
    with matplotlib.rc_context(style.RC):
        figure = rom_dimension.figure(many)
        figure.draw_without_rendering()
    legend = figure.legends[0].get_window_extent()
    assert not legend.overlaps(figure.axes[0].bbox)
    assert all(figure.bbox.contains(*corner) for corner in legend.corners())
    assert figure.axes[0].bbox.height / figure.dpi > 2.5


DEGENERATE = {
    "one seed": lambda summary: summary.isel(seed=[0]),
    "one point": lambda summary: summary.isel({axis: [-1] for axis in summary.dims}),
    "a panel diverged": lambda s: s.assign(diverged=s.diverged | (s.algorithm == "enkf")),
    "all diverged": lambda s: s.assign(diverged=s.diverged | True, rmse=s.rmse * np.nan),
}


@pytest.mark.filterwarnings(
    "error", "ignore::pyparsing.PyparsingDeprecationWarning"
)  # the oldest Matplotlib's
@pytest.mark.parametrize("case", DEGENERATE)
def test_degenerate_summaries_still_draw(case):
    by_r, grid = map(DEGENERATE[case], made_up.summaries().figures)
    cost = xr.Dataset({"cycle_time": xr.ones_like(by_r.algorithm, float)})
    for figure in (
        rom_dimension.figure(by_r),
        ensemble_inflation.figure(grid),
        few_members.figure(grid.isel(alpha=0)),
        mean_adjustments.figure(by_r.isel(r=0), cost),
    ):
        assert "MFEnKF(NN)" in " ".join(texts(figure))


def test_table_1_sets_the_papers_values_beside_ours_and_flags_a_poor_autoencoder():
    summary = made_up.summaries().energy.assign_coords(r=[7, 14, 21, 28, 30])
    summary.energy.loc["autoencoder", 7] = 0.97
    assert "worse" not in energy.table(summary).markdown()
    summary.holdout_mse.loc["autoencoder", 7] = 17
    first, *_, last = csv.DictReader(io.StringIO(energy.table(summary).csv()))
    assert (first["autoencoder_energy"], first["autoencoder_energy_paper"]) == (
        "0.97000",
        "0.56753",
    )
    assert (first["note"], last["note"], last["pod_energy_paper"]) == ("NN worse than POD", "", "")


def test_text_stays_text_in_tables():
    table = Table([Column("name", "Name")], [[r"a_b|<i>*$&\x _c_"]])
    assert r"| a_b\|\<i\>\*\$\&\\x \_c\_ |" in table.markdown()
    assert r"\$\&\textbackslash{}x \_c\_" in table.latex()
