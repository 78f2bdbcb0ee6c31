"""From a case's settings to its result, and a few lines about it."""

from dataclasses import replace
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from mfenkf.arrays import Array
from mfenkf.assimilation.run import assimilate
from mfenkf.cases.config import Case, Reading
from mfenkf.cases.executors import executing
from mfenkf.cases.surrogates import Surrogates, read_states
from mfenkf.errors import ConfigError
from mfenkf.models.grid import grid_of
from mfenkf.observations.reading import read_observations
from mfenkf.settings.building import build_filter
from mfenkf.settings.digests import user_digest
from mfenkf.settings.loading import load_model


def run_case(case: Case) -> xr.Dataset:
    """Run it in the current folder, or go on with it."""
    model, options, section = load_model(case.model), case.filter, case.observations
    version = case.model.plain() | {"code": case.model.file and user_digest(case.model.file)}
    members = read_states(case.ensemble.file, model, ensemble=True)
    principal, *ancillary = _shared_out(case, members)
    table = read_observations(section.file, **vars(section.select(Reading)))
    grid, levels = grid_of(model), options.fidelities
    with executing(case.executor) as executor:
        maker = Surrogates(case, model, version, members, executor)
        surrogates, sized = list(map(maker.build, levels)), options.options.sized(len(principal))
        made: list[Any] = [
            replace(level, n_u=None).plain() if level.kind == "model" else maker.path(level).name
            for level in levels
        ]
        return assimilate(
            build_filter(options.base, sized, model, surrogates, options.alpha),
            table,
            ensemble=grid.unpack(principal, "member") if grid else principal,
            ancillary=ancillary or None,
            keep_members=case.keep_members,
            rng=case.seed,
            executor=executor,
            withheld=section.withheld,
            background_check=section.background_check,
            output=Path(case.output, "analysis.nc"),
            resume={"the model": version, "filter.base": options.base, "the surrogates": made},
            **vars(case.time),
        )


def _shared_out(case: Case, members: Array) -> list[Array]:
    """The principal members, then each surrogate's own."""
    lower = [level.n_u or 0 for level in case.filter.fidelities]
    counts = [case.ensemble.members or max(len(members) - sum(lower), 1), *lower]
    if sum(counts) > len(members):
        raise ConfigError(
            f"{case.ensemble.file} has {len(members)} members, but ensemble.members and the "
            f"surrogates' n_u need {' + '.join(map(str, counts))}"
        )
    return np.split(members, list(accumulate(counts)))[:-1]


def summary(result: xr.Dataset) -> list[str]:
    counts = result["counts"].to_series()
    outcomes = [f"{count:,} {name.replace('_', ' ')}" for name, count in counts.items() if count]
    lines = [f"Observations: {', '.join(outcomes)}."]
    if counts["assimilated"]:
        chi = result.chi_squared.weighted(result.observed).mean().item()
        lines.append(f"Mean chi-squared: {chi:.2f}. It is near 1 if the stated errors are right.")
    for name in result["field"].values:
        field = result.sel(field=name)
        if np.isfinite(stated := field.stated_variance.item()):
            found = max(field.desroziers_variance.item(), 0)
            lines.append(
                f"{name}: error {stated**0.5:.3g} as stated, {found**0.5:.3g} by Desroziers."
            )
        if "withheld_error" in field and np.isfinite(after := field.withheld_error.item()):
            before = field.withheld_forecast_error.item()
            lines.append(f"{name}, withheld: RMS misfit {after:.3g}, and {before:.3g} as forecast.")
    return lines
