"""How good a learned surrogate is on pairs that it was not taught, and what it cost."""

from __future__ import annotations

from typing import NamedTuple


class EmulationReport(NamedTuple):
    """The errors are those of one cycle, from encoding to decoding, where the model changes things.

    Attributes:
        perturbation_error: Of the differences between members, as a share of those differences.
        mean_error: Of the ensemble's mean, as a share of its spread.
        usual_miss: The RMS error of a member, as a share of a typical ensemble's spread. A run
            compares the misses of its control members with it.
        pairs: How many there were.
        held_out: How many of them were not taught.
        runs: Of the model, that the pairs cost. A user's own cost none.
        pair_seconds: What those runs and their filter took, by the clock.
        training_seconds: Likewise.
        member_seconds: What the surrogate takes for a member's cycle, with both of its maps.
    """

    perturbation_error: float
    mean_error: float
    usual_miss: float
    pairs: int
    held_out: int
    runs: int
    pair_seconds: float
    training_seconds: float
    member_seconds: float

    def __str__(self) -> str:
        taught = self.pairs - self.held_out
        lines = [
            f"Learned from {taught:,} pairs, and tried on {self.held_out:,} more.",
            f"Error of the differences between members: {self.perturbation_error:.1%}.",
            f"Error of the mean: {self.mean_error:.1%} of the spread.",
            f"Cost: {self.runs:,} runs of the model in {self.pair_seconds:.0f} s, "
            f"and {self.training_seconds:.0f} s of training.",
            f"A member of the surrogate takes {1000 * self.member_seconds:.2g} ms a cycle.",
        ]
        if self.runs:
            lines[-1] += f" A pair took {1000 * self.pair_seconds / self.runs:.3g} ms."
        return "\n".join(lines)
