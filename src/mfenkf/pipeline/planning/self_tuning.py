"""What the target `self_tuning` asks for: the settings and the files of each of its jobs."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from mfenkf.pipeline.config import self_tuning as roles
from mfenkf.pipeline.config.frontier import Fidelity, Rival, Setting
from mfenkf.pipeline.config.self_tuning import NAME, Budgeted, Choosing, Comparison, Entries, Entry
from mfenkf.pipeline.experiment import Report
from mfenkf.pipeline.planning import frontier_checks
from mfenkf.pipeline.planning.frontier import FrontierPlan
from mfenkf.pipeline.reporting import frontier_words, self_tuning_tables
from mfenkf.settings.validation import suggestion

_GRACE = 1.11  # a rival may cost a tenth more than the budget, so that round sizes count


class ComparisonPlan:
    """One entry of the config. A variance comes as it is written in a path."""

    def __init__(self, comparison: Comparison, frontier: FrontierPlan, folder: str) -> None:
        self.comparison = comparison
        self.frontier = frontier
        self.seeds = comparison.seeds or frontier.frontier.seeds
        self._folder = folder

    def scoring(self, variance: str) -> Budgeted:
        cycles = self.frontier.frontier.cycles
        return Budgeted(offers=self._offers(variance), budget=self.comparison.budget, cycles=cycles)

    def choosing(self, variance: str, record: str) -> Choosing:
        return self.scoring(variance).select(
            Choosing,
            costs=list(self.comparison.costs.values()),
            pool=self.comparison.pool,
            record=int(record),
            record_cycles=self.frontier.tuning.cycles,
        )

    def record(self, record: str) -> str:
        return self.frontier.truths("tuning", int(record) + 1)[-1]

    def truths(self) -> list[str]:
        return self.frontier.truths("seed", self.seeds)

    def reductions(self) -> list[str]:
        return self.frontier.reductions(*self.comparison.costs)

    def rivals(self, variance: float) -> list[Rival]:
        """Those within the budget that use no other surrogates than `tune` is offered."""
        rivals = (each for each in self.frontier.frontier.rivals() if each.variance == variance)
        return [each for each in rivals if self._cost(each) <= _GRACE * self.comparison.budget]

    def entries(self) -> Iterator[tuple[Entry, list[str]]]:
        """Each filter of the summary, with its files."""
        frontier = self.frontier.frontier
        for variance in sorted(frontier.variances, reverse=True):
            case = self.comparison.label
            if len(frontier.variances) > 1:
                case += f", {frontier_words.noise_name(variance, bool(frontier.observer))}"
            entry = Entry(
                case=case,
                frontier=self.frontier.name,
                budget=self.comparison.budget,
                seeds=self.seeds,
                role=roles.DEFAULTS,
            )
            folder = f"{self._folder}/R{variance:g}"
            yield entry, [f"{folder}/defaults.nc"]
            for record in range(self.comparison.records):
                yield replace(entry, role=roles.SELF_TUNED), [f"{folder}/record{record}.nc"]
            for rival in self.rivals(variance):
                method = frontier.filters[rival.algorithm]
                role = roles.ALONE if method.alone else roles.TRUTH_TUNED
                name = frontier_words.with_members(method, rival.n_x)
                cells = f"{self.frontier.folder}/cells/{rival.place}"
                files = [f"{cells}/seed{seed}.nc" for seed in range(self.seeds)]
                yield replace(entry, role=role, rival=name), files

    def problems(self, key: str) -> Iterator[str]:
        comparison = self.comparison
        frontier = self.frontier.frontier
        if found := frontier_checks.problems(self.frontier):
            yield from found
            return
        offered = [name for name, each in frontier.filters.items() if len(each.surrogates) == 1]
        if not comparison.costs or not comparison.costs.keys() <= set(offered):
            names = ", ".join(offered) or "it has none"
            yield f"{key}.costs: must name filters of the frontier that have one surrogate: {names}"
            return
        if comparison.pool < comparison.budget:
            yield f"{key}.pool = {comparison.pool}: must be at least the budget"
        if frontier.start == "prior" and comparison.pool > frontier.pool:
            yield f"{key}.pool = {comparison.pool}: must be at most the frontier's {frontier.pool}"
        for variance in frontier.variances:
            if all(frontier.filters[each.algorithm].alone for each in self.rivals(variance)):
                yield f"{key}.budget = {comparison.budget}: none of its filters costs so little"

    def _offers(self, variance: str) -> list[Setting]:
        return [self.frontier.setting(f"{name}/R{variance}/n1") for name in self.comparison.costs]

    def _cost(self, rival: Rival) -> float:
        """In runs of the model. It is infinite with a surrogate that is not offered."""
        filters = self.frontier.frontier.filters
        method = filters[rival.algorithm]
        if not method.cheaper:
            return rival.n_x
        for name, cost in self.comparison.costs.items():
            if _models(filters[name].cheaper) == _models(method.cheaper):
                fine = 0 if method.alone else rival.n_x
                return fine + cost * sum(method.sizes(rival.n_x))
        return math.inf


def _models(levels: list[Fidelity]) -> list[Fidelity]:
    return [replace(level, n_u=None, label=None) for level in levels]


class SelfTuningPlan:
    """All entries of the config's ``self_tuning``, but those that are set to null."""

    def __init__(
        self,
        comparisons: Mapping[str, Comparison | None],
        frontiers: Mapping[str, FrontierPlan],
        run_folder: str,
    ) -> None:
        self._stated = {name: comparison for name, comparison in comparisons.items() if comparison}
        self._frontiers = frontiers
        self.comparisons = {
            name: ComparisonPlan(
                comparison, frontiers[comparison.frontier], f"{run_folder}/{NAME}/{name}"
            )
            for name, comparison in self._stated.items()
            if comparison.frontier in frontiers
        }

    def comparison_of(self, wildcards: Any) -> ComparisonPlan:
        return self.comparisons[wildcards.comparison]

    def reports(self) -> list[Report]:
        sources = {f"{NAME}.nc": NAME}
        return [
            Report("table", NAME, self_tuning_tables.comparison, sources),
            Report("table", f"{NAME}_filters", self_tuning_tables.filters, sources),
        ]

    def files(self) -> list[str]:
        return [f"{NAME}.nc", *(file for each in self.reports() for file in each.files.values())]

    def entries(self) -> Entries:
        return Entries(entries=[entry for entry, _ in self._entries()])

    def inputs(self) -> list[str]:
        return [file for _, files in self._entries() for file in files]

    def problems(self) -> Iterator[str]:
        if not self._stated:
            yield f"{NAME}: has no entry"
        labels = [comparison.label for comparison in self._stated.values()]
        if len(set(labels)) < len(labels):
            yield f"{NAME}: each entry needs a label of its own"
        for name, comparison in self._stated.items():
            if name in self.comparisons:
                yield from self.comparisons[name].problems(f"{NAME}.{name}")
            else:
                advice = suggestion(comparison.frontier, self._frontiers)
                yield f"{NAME}.{name}.frontier = {comparison.frontier}: unknown. {advice}"

    def _entries(self) -> list[tuple[Entry, list[str]]]:
        return [each for comparison in self.comparisons.values() for each in comparison.entries()]
