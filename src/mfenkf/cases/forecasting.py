"""From a case's analysis to a forecast, and from its record to a hindcast."""

import json
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from mfenkf.assimilation.continuation import Continuation
from mfenkf.assimilation.forecasting import forecast
from mfenkf.assimilation.hindcasting import hindcast
from mfenkf.assimilation.output import journal_of
from mfenkf.assimilation.result_file import open_result
from mfenkf.assimilation.settings import settings, with_defaults
from mfenkf.cases.fidelities import Fidelities, ready
from mfenkf.cases.inputs import Inputs
from mfenkf.cases.running import analysis_of
from mfenkf.errors import FileError
from mfenkf.files.netcdf import first_difference


def forecast_case(inputs: Inputs, cycles: int) -> xr.Dataset:
    """Go on from the case's analysis, without observations."""
    analysis = analysis_of(inputs.case)
    section = inputs.case.forecast
    made_with = check_analysis(inputs)
    if journal_of(analysis).exists():
        message = f"{analysis} is of a run that has not finished, so it may lack the last cycles"
        warnings.warn(message, stacklevel=2)
    with ready(inputs) as fidelities:
        result = forecast(
            fidelities.filter(),
            analysis,
            cycles,
            executor=fidelities.executor,
            replace_failed=inputs.case.replace_failed,
            quantiles=section.quantiles,
            thresholds=section.thresholds,
            keep_members=section.keep_members,
        )
    # Only a warning: a forecast often needs the model's forcing to be extended.
    if change := first_difference(inputs.version, made_with.get("the model", inputs.version)):
        message = f"the model has changed since {analysis} was written: {change}"
        warnings.warn(message, stacklevel=2)
    return result


def hindcast_case(inputs: Inputs, leads: int | None, every: int | None) -> xr.Dataset:
    """``leads`` and ``every`` take the place of the case's."""
    case = inputs.case
    principal, *ancillary = inputs.shared_out()
    with ready(inputs) as fidelities:
        return hindcast(
            fidelities.filter(),
            inputs.table,
            ensemble=inputs.labelled(principal),
            ancillary=ancillary or None,
            leads=(case.hindcast.leads or case.forecast.cycles) if leads is None else leads,
            every=case.hindcast.every if every is None else every,
            spinup=case.hindcast.spinup,
            replace_failed=case.replace_failed,
            rng=case.seed,
            executor=fidelities.executor,
            background_check=case.observations.background_check,
            **inputs.matching,
        )


def check_analysis(inputs: Inputs) -> Mapping[str, Any]:
    """Refuse one that another filter made. Returns what it records of its inputs."""
    path = analysis_of(inputs.case)
    if not path.exists():
        raise FileError(f"There is no {path} to forecast from. Run `mfenkf assimilate` first.")
    with open_result(path) as analysis:
        progress = Continuation.of(analysis).progress
        recorded = json.loads(analysis.attrs["settings"])
    made_with = progress.inputs if progress else {}

    fidelities = Fidelities(inputs, executor=None)
    ours = fidelities.provenance()
    for name in ("filter.base", "the surrogates"):  # before any surrogate is made in vain
        _refuse(path, first_difference(made_with.get(name, ours[name]), ours[name], name))
    method = fidelities.filter()
    _refuse(path, first_difference(with_defaults(recorded, method), settings(method)))
    return made_with


def _refuse(path: Path, difference: str) -> None:
    if difference:
        raise FileError(
            f"{path} was made by another filter than this case's: there, {difference}. Name the "
            "case that made it, or run `mfenkf assimilate` again."
        )
