"""The evidence for the claims beyond the figures: more realizations, and other networks."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, ClassVar

from mfenkf.pipeline.experiment import Checks, Experiment, Report
from mfenkf.pipeline.reporting.markup import Column, Table
from mfenkf.settings.fields import Count

if TYPE_CHECKING:
    import xarray as xr

    from mfenkf.pipeline.reporting.claims import Finding

FURTHER_RUNS = "further_runs.nc"
DEPENDS = "depends on the network"


def network_folder(network: int | str) -> str:
    """It is like the folder of a run. Network 0 is the run's own, and k has a seed k higher."""
    return "" if str(network) == "0" else f"verdicts/network{network}/"


def network_of(folder: str) -> int:
    return int(folder.removeprefix("verdicts/network").rstrip("/") or 0)


class Verdicts(Experiment):
    """``variability`` and ``stability`` multiply the realizations of claims 7 and 9."""

    target: ClassVar[str] = "verdicts"

    variability: Count
    stability: Count
    training_seeds: Count

    @property
    def summaries(self) -> dict[str, str]:
        """Those of each network in turn."""
        kinds = {"energy.nc": "energy", FURTHER_RUNS: "runs"}
        folders = map(network_folder, range(self.training_seeds))
        return {folder + name: kind for folder in folders for name, kind in kinds.items()}

    def reports(self) -> list[Report]:
        sources = dict.fromkeys(["rom_dimension.nc", "ensemble_inflation.nc"], "summary")
        return [
            Report("table", "verdicts", table, sources | self.summaries),
            Report("table", "verdict_numbers", numbers, sources | self.summaries),
        ]

    def problems(self, checks: Checks) -> Iterator[str]:
        if "autoencoder" not in checks.tabulated_surrogates:
            yield "experiments.energy.surrogates: the target verdicts needs autoencoder there"


def _findings(*sources: xr.Dataset) -> dict[int, list[Finding]]:
    """For each training seed, one for each claim."""
    from mfenkf.pipeline.reporting.claims import CLAIMS, Summaries
    from mfenkf.pipeline.reporting.evidence import training_seed

    curves, grid, energy, runs, *others = sources
    own = Summaries(energy, curves, grid, runs)
    retrained = map(own.retrained, others[::2], others[1::2])
    return {
        training_seed(summaries.energy): [claim.finding(summaries) for claim in CLAIMS]
        for summaries in (own, *retrained)
    }


def table(*sources: xr.Dataset) -> Table:
    from mfenkf.pipeline.reporting.claims import CLAIMS

    findings, rows = _findings(*sources), []
    for index, claim in enumerate(CLAIMS):
        verdicts = [each[index].verdict for each in findings.values()]
        overall = verdicts[0] if len(set(verdicts)) == 1 else DEPENDS
        rows.append([index + 1, claim.statement, *verdicts, overall])
    seeds = [Column(f"seed{seed}", f"Training seed {seed}") for seed in findings]
    named = [Column("number", "#", "d"), Column("claim", "Claim")]
    return Table([*named, *seeds, Column("verdict", "Verdict")], rows)


def numbers(*sources: xr.Dataset) -> Table:
    rows = [
        [number, seed, finding.numbers, finding.verdict]
        for seed, findings in _findings(*sources).items()
        for number, finding in enumerate(findings, start=1)
    ]
    columns = [Column("number", "#", "d"), Column("training_seed", "Training seed", "d")]
    return Table(
        [*columns, Column("numbers", "Numbers"), Column("verdict", "Verdict")], sorted(rows)
    )
