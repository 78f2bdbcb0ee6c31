"""`to_dataframe` of a whole result: a row for each cycle and place, as in the first release.

xarray makes a row for every combination of the dimensions. With those of the observations and the
last members, a short run of Lorenz '96 would have 10⁸ rows. A subclass of Dataset cannot mend that,
for `xarray.testing` would then tell each result from its own file. So the method itself is wrapped,
and any Dataset but a whole result passes through untouched.
"""

from collections.abc import Hashable, Sequence
from functools import cache, wraps

import pandas as pd
import xarray as xr

_OF_A_WHOLE_RESULT = ("observed", "status", "stated_variance", "counts", "final_members_0")


@cache
def keep_frames_small() -> None:
    """Wrap `xarray.Dataset.to_dataframe`, once."""
    usual = xr.Dataset.to_dataframe

    @wraps(usual)
    def to_dataframe(self: xr.Dataset, dim_order: Sequence[Hashable] | None = None) -> pd.DataFrame:
        if aside := _other_dimensions(self) - set(dim_order or ()):
            return usual(self.drop_dims(aside), dim_order)
        return usual(self, dim_order)

    xr.Dataset.to_dataframe = to_dataframe  # type: ignore[method-assign]


def _other_dimensions(dataset: xr.Dataset) -> set[Hashable]:
    """Those of a whole result's observations and last members."""
    ours = dataset.attrs.get("mfenkf_kind") == "analysis"
    if not (ours and all(name in dataset for name in _OF_A_WHOLE_RESULT)):
        return set()
    dims = {dim for dim in dataset.dims if str(dim).startswith("final_")}
    for name in ("status", "stated_variance", "counts"):
        dims |= set(dataset[name].dims)
    return dims - set(dataset["observed"].dims)
