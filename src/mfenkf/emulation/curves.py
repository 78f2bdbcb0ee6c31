"""The learning curves of a learned surrogate."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, MaxNLocator, NullFormatter

from mfenkf.arrays import Array
from mfenkf.files.metrics import HOLDOUT

TITLES = {
    "reconstruction": "Reconstruction, over the spread",
    "trajectory": "Trajectory, over the spread",
    "left_inverse": "Left inverse, over the latent deviation",
}


def learning_curves(history: Mapping[str, Array]) -> Figure:
    """A panel for each term of the loss."""
    figure = Figure((10, 3), layout="constrained")
    for axes, term in zip(figure.subplots(1, len(TITLES)), TITLES, strict=True):
        draw_term(axes, history, term)
    return figure


def draw_term(axes: Any, history: Mapping[str, Array], term: str) -> None:
    """The dashed line marks the epoch whose weights were kept."""
    epochs = np.arange(1, len(history[term]) + 1)
    axes.plot(epochs, history[term], ".-", color="#0072B2", label="taught pairs")
    axes.plot(epochs, history[HOLDOUT + term], ".-", color="#D55E00", label="held-out pairs")
    kept = epochs[np.argmin(history[HOLDOUT + "trajectory"])]
    axes.axvline(kept, color="0.6", linestyle="--", linewidth=1, label="kept")
    axes.set(title=TITLES[term], xlabel="Epoch", yscale="log")
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.yaxis.set(major_formatter=FormatStrFormatter("%g"), minor_formatter=NullFormatter())
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend()
