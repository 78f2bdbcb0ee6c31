"""A result as a table: a row for each cycle and place."""

from collections.abc import Hashable, Sequence

import pandas as pd
import xarray as xr

_OF_A_WHOLE_RESULT = ("observed", "status", "stated_variance", "counts", "final_members_0")


class Result(xr.Dataset):  # type: ignore[no-untyped-call]
    """The Dataset of a run, whose `to_dataframe` leaves out the observations and the last members.

    xarray makes a row for every combination of the dimensions. With those, a short run of
    Lorenz '96 would have 10⁸ rows.
    """

    __slots__ = ()

    def to_dataframe(self, dim_order: Sequence[Hashable] | None = None) -> pd.DataFrame:
        aside = self._other_dimensions() - set(dim_order or ())
        return xr.Dataset.to_dataframe(self.drop_dims(aside), dim_order)

    def _other_dimensions(self) -> set[Hashable]:
        if not all(name in self for name in _OF_A_WHOLE_RESULT):
            return set()
        dims = {dim for dim in self.dims if str(dim).startswith(("final_", "revised_cycle"))}
        for name in ("status", "stated_variance", "counts"):
            dims |= set(self[name].dims)
        return dims - set(self["observed"].dims)


def as_result(dataset: xr.Dataset) -> Result:
    """The same Dataset, with its file still open if it has one."""
    dataset.__class__ = Result
    assert isinstance(dataset, Result)
    return dataset
