"""From a case's inputs to its analysis."""

from pathlib import Path

import xarray as xr

from mfenkf.assimilation.run import assimilate
from mfenkf.cases.config import Case
from mfenkf.cases.fidelities import ready
from mfenkf.cases.inputs import Inputs


def analysis_of(case: Case) -> Path:
    return Path(case.output, "analysis.nc")


def run_case(inputs: Inputs) -> xr.Dataset:
    """Run it in the current folder, or go on with it."""
    case = inputs.case
    principal, *ancillary = inputs.shared_out()
    with ready(inputs) as fidelities:
        return assimilate(
            fidelities.filter(),
            inputs.table,
            ensemble=inputs.labelled(principal),
            ancillary=ancillary or None,
            keep_members=case.keep_members,
            lag=case.lag,
            replace_failed=case.replace_failed,
            rng=case.seed,
            executor=fidelities.executor,
            background_check=case.observations.background_check,
            output=analysis_of(case),
            resume=fidelities.provenance(),
            **inputs.matching,
        )
