"""Tuning a case: its ensemble's file is the pool, and its surrogates are the candidates."""

import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from mfenkf.cases import config
from mfenkf.cases.fidelities import Fidelities, ready
from mfenkf.cases.inputs import Inputs
from mfenkf.errors import ConfigError
from mfenkf.settings.filter import Level
from mfenkf.surrogates.coupling import Surrogate
from mfenkf.tuning.report import Tuning
from mfenkf.tuning.run import tune


def tuning_plan(inputs: Inputs, budget: float | None) -> config.TuningSection:
    """The case's section, filled in. The budget is by default the members of the full model."""
    case = inputs.case
    if budget is None:
        budget = case.tuning.budget or case.ensemble.members or len(inputs.shared_out()[0])
    if not budget >= 2:
        raise ConfigError(
            f"A budget of {budget:g} is too small: it counts runs of the model in a cycle, and a "
            "plain filter needs two members. Set tuning.budget, or pass --budget."
        )
    levels = case.candidates
    if case.tuning.costs and len(case.tuning.costs) != len(levels):
        raise ConfigError(f"tuning.costs: must be one for each of the {len(levels)} surrogates")
    return replace(case.tuning, budget=budget, surrogates=levels)


def plan_lines(plan: config.TuningSection) -> Iterator[str]:
    yield f"Budget: {plan.budget:g} runs of the model in a cycle. tuning.budget sets it."
    if plan.versions:
        yield f"Versions of the model: {', '.join(plan.versions)}."
    for index, level in enumerate(plan.surrogates or []):
        cost = plan.costs[index] if plan.costs else None
        how = f"stated as {cost:g}" if cost else "measured"
        yield f"Surrogate {index}: {_described(level)}. Its cost is {how}."


def _described(level: Level) -> str:
    if level.kind == "emulator":
        return f"the learned one in {level.name or config.EMULATOR}"
    if level.kind != "model":
        return f"{level.kind} with r = {level.r}"
    options = ", ".join(f"{name}={json.dumps(value)}" for name, value in level.options.items())
    return f"{level.name or 'the model'} with {options}" if options else level.name or "the model"


def tune_case(inputs: Inputs, plan: config.TuningSection) -> Tuning:
    """Tune it in the current folder, or go on with that."""
    case = inputs.case
    levels = plan.surrogates or []
    matching = inputs.matching
    matching["end"] = plan.end or case.time.end
    with ready(inputs) as fidelities:
        versions = {
            label: Fidelities(inputs.with_options(options), fidelities.executor)
            for label, options in plan.versions.items()
        }

        def surrogates(label: str | None = None) -> list[Surrogate]:
            return [versions.get(label or "", fidelities).surrogate(level) for level in levels]

        return tune(
            {label: each.model for label, each in versions.items()} or fidelities.model,
            inputs.table,
            None,
            inputs.labelled(inputs.pool),
            surrogates=surrogates if versions else surrogates(),
            leads=plan.leads,
            budget=plan.budget or 0,
            costs=plan.costs or None,
            replace_failed=case.replace_failed,
            rng=case.seed,
            executor=fidelities.executor,
            background_check=case.observations.background_check,
            output=Path(case.output, "tuning.journal"),
            resume={
                "the model": inputs.version,
                "the surrogates' settings": [fidelities.origin(level) for level in levels],
                **({"the versions' options": plan.versions} if versions else {}),
            },
            **matching,
        )
