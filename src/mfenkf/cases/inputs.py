"""What a case is given: its model, its members and its observations. Reading them runs nothing."""

import copy
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mfenkf.arrays import Array
from mfenkf.assimilation.checkpoint import is_result
from mfenkf.assimilation.preparation import conversions_of
from mfenkf.cases.config import Case, Reading
from mfenkf.cases.models import own_model
from mfenkf.decoding import date_of, load_netcdf, open_netcdf
from mfenkf.errors import ConfigError, FileError
from mfenkf.models.grid import as_members, as_states, grid_of
from mfenkf.models.model import Forecaster
from mfenkf.observations.account import account_of
from mfenkf.observations.plausibility import MEMBERS
from mfenkf.observations.reading import read_for
from mfenkf.settings.digests import user_digest
from mfenkf.tables.calendars import shown


class Inputs:
    """The files of a case, which lie in the current folder.

    Attributes:
        version: Changes with the model's code and options.
        pool: All members of the ensemble's file, as rows.
    """

    def __init__(self, case: Case) -> None:
        self.case = case
        self.model = own_model(case.model)
        code = case.model.file and user_digest(case.model.file)
        self.version = case.model.plain() | {"code": code}

        path = case.ensemble.file
        with open_netcdf(path) as file:
            if is_result(file):  # its times would pass for members
                raise FileError(
                    f"{path} is a result, not an ensemble. To go on with it, add rows to the "
                    "observations of the case that wrote it."
                )
        members = load_netcdf(path)
        self._date = date_of(members)
        self.pool = as_members(path, _states(members, path, self.model), self.model)
        self._conversions = conversions_of(members, self.model)

    def with_options(self, options: Mapping[str, Any]) -> "Inputs":
        """The same files, for another version of the model."""
        other = copy.copy(self)
        section = replace(self.case.model, options={**self.case.model.options, **options})
        other.case = replace(self.case, model=section)
        other.model = own_model(section, "tuning.versions")
        other.version = self.version | section.plain()
        return other

    @cached_property
    def table(self) -> pd.DataFrame:
        section = self.case.observations
        return read_for(self.model, section.file, date=self._date, **vars(section.select(Reading)))

    @cached_property
    def snapshots(self) -> Array | None:
        """Those of ``snapshots.file``, if the case names one."""
        path = self.case.snapshots.file
        if not path:
            return None
        return as_states(path, _states(load_netcdf(path), path, self.model), self.model)

    @property
    def matching(self) -> dict[str, Any]:
        """The keywords that say which observations a run takes, and in which cycle."""
        return {"withheld": self.case.observations.withheld, **vars(self.case.time)}

    def labelled(self, rows: Array) -> xr.Dataset | xr.DataArray:
        """Members as `assimilate` takes them, with the date of their file."""
        grid = grid_of(self.model)
        members = grid.unpack(rows, "member") if grid else xr.DataArray(rows, dims=("member", "x"))
        # The template may be of another time.
        members = members.drop_vars(
            [name for name, each in members.coords.items() if not each.ndim]
        )
        if self._date is not None:
            members = members.assign_coords(time=self._date)
        members.encoding |= {"source": self.case.ensemble.file, "conversions": self._conversions}
        return members

    def shared_out(self) -> list[Array]:
        """The principal members, then each surrogate's own."""
        case = self.case
        available = len(self.pool)
        ancillary = [level.n_u or 0 for level in case.filter.fidelities]
        principal = case.ensemble.members or max(available - sum(ancillary), 1)
        counts = [principal, *ancillary]
        if sum(counts) > available:
            raise ConfigError(
                f"{case.ensemble.file} has {available} members, but ensemble.members and the "
                f"surrogates' n_u need {' + '.join(map(str, counts))}"
            )
        return np.split(self.pool, list(accumulate(counts)))[:-1]

    def account(self, warn: bool = False) -> Iterator[str]:
        """How the files were read, and what was left out. It ends in an error if no run can start.

        ``warn`` adds the warnings that a run would give.
        """
        grid = grid_of(self.model)
        fields = f" ({', '.join(grid.fields)})" if grid else ""
        date = "" if self._date is None else f", dated {shown(self._date)}"
        members, size = self.pool.shape
        yield f"{self.case.ensemble.file}: {members:,} members of {size:,} values{fields}{date}."
        yield from (f"  {sentence}" for sentence in self._conversions)
        levels = [*self.case.filter.fidelities, *self.case.candidates]
        if any(level.reduced for level in levels) and self.snapshots is not None:
            yield f"{self.case.snapshots.file}: {len(self.snapshots):,} snapshots."

        ensemble = self.labelled(self.pool[:MEMBERS])
        account = account_of(self.table, self.model, ensemble=ensemble, warn=warn, **self.matching)
        yield from account.lines()
        if account.refusal:
            raise FileError(account.refusal)


def _states(file: xr.Dataset, path: str, model: Forecaster) -> Any:
    """The fields of the model's grid. For a model without one, the file's only matrix."""
    if grid_of(model):
        return file
    matrices = [each for each in file.data_vars.values() if each.ndim == 2]
    if len(matrices) != 1:
        raise FileError(f"{path} must hold one variable (member, x), as the model has no grid")
    return matrices[0].transpose("member", ..., missing_dims="ignore").values
