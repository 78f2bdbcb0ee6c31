"""What a forecaster uses in place of a filter: the model's last error, decayed as AR(1)."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

import mfenkf

MEMBERS = 200
LEAST_FLOW = 1e-3  # mm a day, so that a dry river has a logarithm

# Each is a transformation of the flow, and its inverse.
SCALES = {
    "AR(1), log": (lambda flow: np.log(np.maximum(flow, LEAST_FLOW)), np.exp),
    "AR(1), root": (np.sqrt, lambda root: np.maximum(root, 0) ** 2),
}


def fit(errors, lead):
    """What is left of an error after so many days, and the deviation of the rest."""
    pairs = pd.DataFrame({"now": errors, "then": errors.shift(lead)}).dropna()
    left = (pairs.now * pairs.then).sum() / (pairs.then**2).sum()
    return left, ((pairs.now - left * pairs.then) ** 2).mean() ** 0.5


def scores(measured, simulated, fitted, scored, leads):
    """By rival and lead. ``fitted`` and ``scored`` are slices of the two series' dates."""
    evenly = ndtri((np.arange(MEMBERS) + 0.5) / MEMBERS)[:, None]
    rows = {}
    for name, (there, back) in SCALES.items():
        errors = there(measured) - there(simulated)
        for lead in range(1, leads + 1):
            left, deviation = fit(errors[fitted], lead)
            days = measured[scored].iloc[lead:].dropna().index
            centre = (there(simulated) + left * errors.ffill().shift(lead).fillna(0))[days]
            members = back(centre.to_numpy() + deviation * evenly)
            truth = measured[days].to_numpy()
            low, high = np.quantile(members, [0.05, 0.95], axis=0)
            rows[name, lead] = {
                "rmse": np.mean((members.mean(axis=0) - truth) ** 2) ** 0.5,
                "crps": mfenkf.crps(members, truth),
                "coverage": np.mean((low <= truth) & (truth <= high)),
            }
    return pd.DataFrame(rows).T.rename_axis(["forecast", "lead"])
