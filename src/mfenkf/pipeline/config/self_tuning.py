"""The settings of the experiment that holds `tune` against filters tuned on the truth."""

from mfenkf.pipeline.config.frontier import Setting
from mfenkf.settings.fields import Count, Members, Name, Positive
from mfenkf.settings.section import Section

NAME = "self_tuning"  # of the target, and the start of its files' names

# The part that a filter plays in the table.
DEFAULTS = "defaults"
SELF_TUNED = "self-tuned"
TRUTH_TUNED = "truth-tuned"
ALONE = "truth-tuned, alone"


class Comparison(Section):
    """One entry of the config's ``self_tuning``. It has a row for each R of its frontier.

    Attributes:
        frontier: Gives the model, the truths, and the filters that were tuned on a truth.
        pool: How many members `tune` is given.
        costs: Names filters of the frontier. `tune` is offered the surrogate of each, at this cost.
        records: How many truths of the frontier's tuning it sees the observations of, one by one.
        seeds: On how many of the frontier's reported truths all are scored. None is all of them.
    """

    label: str
    frontier: Name
    budget: Members
    pool: Members
    costs: dict[Name, Positive]
    records: Count = 2
    seeds: Count | None = None


# What each job depends on.


class Budgeted(Section):
    """One filter of the budget, on each reported truth.

    Attributes:
        offers: The settings of the filters whose surrogates `tune` may use.
    """

    offers: list[Setting]
    budget: int
    cycles: int


class Choosing(Budgeted):
    """The filter is the one that `tune` chooses from the observations of one record."""

    costs: list[float]
    pool: int
    record: int
    record_cycles: int


class Entry(Section):
    """A filter in the summary. A rival's name comes from its settings, any other's from its file.

    Attributes:
        case: The name of its row.
        rival: Its name, if it is one of the frontier's.
    """

    case: str
    frontier: str
    budget: int
    seeds: int
    role: str
    rival: str | None = None


class Entries(Section):
    entries: list[Entry]
