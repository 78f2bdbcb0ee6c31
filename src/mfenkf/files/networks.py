"""Any neural network as NetCDF variables. They hold numbers only, and name no code to run."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mfenkf.arrays import Array
from mfenkf.files.metrics import HISTORY_NAMES, HOLDOUT
from mfenkf.files.netcdf import Variable, as_json, coordinate

_WEIGHTS = "weights."
_IMAGINARY = "imaginary."  # NetCDF has no complex numbers
_OWN_NAMES = ("network", "design", "epoch")


class StoredNetwork(NamedTuple):
    """What a coupling's method ``stored`` gives, for `save_coupling` to write.

    Attributes:
        kind: Tells `load_coupling` who restores it.
        design: What else that needs, as JSON can hold it.
        weights: Arrays of any shape and type, by name.
        history: Each metric, for each epoch.
    """

    kind: str
    design: dict[str, Any]
    weights: dict[str, Array]
    history: dict[str, Array]

    def variables(self) -> dict[str, Variable]:
        variables = {
            "network": Variable((), self.kind, "kind of network"),
            "design": Variable((), as_json(self.design), "how the network is built, as JSON"),
        }
        for name, values in self.weights.items():
            axes = tuple(f"axis{axis}_of_{length}" for axis, length in enumerate(np.shape(values)))
            variables[_WEIGHTS + name] = Variable(axes, np.real(values), name)
            if np.iscomplexobj(values):
                variables[_IMAGINARY + name] = Variable(axes, np.imag(values), name)
        return variables | history_variables(self.history)

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> "StoredNetwork":
        """From the values of a file that holds `variables`."""
        weights = {}
        history = {}
        for name, each in values.items():
            if name.startswith(_WEIGHTS):
                weights[name.removeprefix(_WEIGHTS)] = np.asarray(each)
            elif name.startswith(_IMAGINARY):
                name = name.removeprefix(_IMAGINARY)
                weights[name] = weights[name] + 1j * each
            elif name not in _OWN_NAMES:
                history[name] = each
        return cls(str(values["network"]), json.loads(str(values["design"])), weights, history)


def history_variables(history: Mapping[str, Any]) -> dict[str, Variable]:
    variables = {}
    for name, values in history.items():
        metric = name.removeprefix(HOLDOUT)
        long_name = HISTORY_NAMES.get(metric, metric)
        if metric != name:
            long_name += ", on held-out data"
        variables[name] = Variable(("epoch",), values, long_name)
        variables |= coordinate("epoch", np.arange(1, len(values) + 1), "training epoch")
    return variables
