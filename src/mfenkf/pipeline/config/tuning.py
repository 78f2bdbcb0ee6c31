"""The settings of the search for a filter's inflation, radius and weights."""

from mfenkf.pipeline.config.recipe import Recipe
from mfenkf.settings.fields import Alpha, Axis, Count, Natural, Positive
from mfenkf.settings.section import Section


class Searching(Section):
    """With lists for both ``alpha`` and ``radius`` it tries their pairs. Otherwise it walks."""

    root_seed: Natural
    cycles: Count
    alpha: Axis[Alpha] | None
    radius: Axis[Positive] | None
    finalists: Count
    seeds: Count
    # For a walk:
    candidates: Count = 48
    first_radius: Positive = 4.0
    steady_seeds: Natural = 20

    @property
    def walks(self) -> bool:
        return self.alpha is None or self.radius is None


class SearchRecipe(Recipe):
    """A recipe without the options that are sought: adopting them must not rerun the search.

    Attributes:
        weighted: Whether the control weight and α_U are sought too.
    """

    tuning: Searching
    localized: bool
    n_x: int
    weighted: bool = False
