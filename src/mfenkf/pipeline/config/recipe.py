"""The recipe that carries an algorithm's settings to its cells."""

from mfenkf.pipeline.config.inputs import Observing, Pod, Sampling, Scoring, Stage, Truth
from mfenkf.pipeline.config.variants import Code
from mfenkf.settings.filter import Base, EnsembleOptions, Level, Options
from mfenkf.settings.training import Training

# The paper's algorithms, which need no variant.
ALGORITHMS: tuple[Base, ...] = ("enkf", "mfenkf_pod", "nl_mfenkf_nn", "mfenkf_nn")


class Recipe(Stage):
    """All that the cells of one algorithm and r depend on, but for N_X, α and the seed."""

    observations: Observing
    truth: Truth
    assimilation: Scoring
    algorithm: str
    base: Base
    r: int
    filter: Options | EnsembleOptions
    dimensions: list[int | None]
    ancillary_sizes: list[int]
    # What made the surrogates that it uses.
    snapshots: Sampling | None = None
    pod: Pod | None = None
    training: Training | None = None
    network: Code | None = None
    loss: Code | None = None
    home: str = ""  # the folder of its autoencoders within surrogates/, if they are its own
    own_filter: Code | None = None
    code: str | None = None

    @property
    def levels(self) -> list[Level]:
        return self.filter.levels(self.base, self.r)

    @property
    def iterates(self) -> bool:
        """Whether its mean adjustment can miss a tolerance."""
        return isinstance(self.filter, Options) and self.filter.mean_adjustment == "principal"
