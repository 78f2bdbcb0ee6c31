"""From pairs to an `Emulator`: hold some out, build the network, train it, and measure it."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from dataclasses import fields, replace
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
import torch

from mfenkf.emulation.design import design
from mfenkf.emulation.emulator import Emulator
from mfenkf.emulation.forcing import Forcing, ForcingScale, forcing_at
from mfenkf.emulation.lattice import Lattice
from mfenkf.emulation.module import Course, EmulatorTraining
from mfenkf.emulation.own_network import checked_network
from mfenkf.emulation.pairs import Group, count_pairs
from mfenkf.emulation.report import EmulationReport
from mfenkf.emulation.scaling import Scaling
from mfenkf.emulation.settings import EmulationSettings
from mfenkf.emulation.signature import signature_of
from mfenkf.emulation.store import Tally
from mfenkf.models.model import Forecaster
from mfenkf.models.traits import traits_of
from mfenkf.training.options import device_for_soap, device_options
from mfenkf.training.trainer import fit

_HELD_OUT = 0.1  # of the groups. They are the last, so that few have a taught neighbour in time.
_STEPS_FOR_A_PAIR = 3
_STEPS = (600, 3000)
_TIMED_MEMBERS = 32
_ROOM = 1.5  # times the largest latent change of the pairs
_LEAST_MISS = 1e-3


def check_training(network: Any, size: int, forcings: int, settings: EmulationSettings) -> None:
    """Refuse now what would fail only after the model's runs."""
    device_options(device_for_soap(settings.device))
    if network is not None:
        with torch.random.fork_rng(devices=[]):
            checked_network(network, size, forcings)


def teach(
    model: Forecaster,
    groups: Sequence[Group],
    tally: Tally,
    forcing: Forcing | None,
    network: Any,
    settings: EmulationSettings,
    folder: Path | None,
    progress: bool,
) -> Emulator:
    """``folder`` gets the metrics, and the checkpoints from which a killed training goes on."""
    steps = settings.steps or int(np.clip(_STEPS_FOR_A_PAIR * count_pairs(groups), *_STEPS))
    settings = replace(settings, steps=steps, device=device_for_soap(settings.device))
    cut = len(groups) - max(settings.horizon, round(_HELD_OUT * len(groups)))
    lattice = Lattice(traits_of(model).grid, model.size)
    scaling = Scaling.of(groups, lattice.layers)
    values = forcing_at(forcing, [group.time for group in groups])
    forcing_scale = ForcingScale.of(values)
    told = forcing_scale.standard(values)
    taught = Course(groups[:cut], told[:cut], scaling, settings.horizon)
    held_out = Course(groups[cut:], told[cut:], scaling, settings.horizon)
    if not held_out.starts:
        held_out = Course(groups[cut:], told[cut:], scaling, 1)
    if cut < 1 or not taught.starts:
        raise ValueError(
            f"horizon = {settings.horizon} needs an ensemble's pairs in so many successive cycles, "
            "beside those that are held out. Lower it, or raise runs."
        )

    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(settings.seed)
        if network is None:
            network = design(lattice, scaling, taught, told.shape[1], settings)
        else:
            network = checked_network(network, model.size, told.shape[1])
        module = EmulatorTraining(network, taught, held_out, scaling, settings)
        problem = _digest(module)
        options: dict[str, Any] = {"checkpoints": folder, "logs": folder, "progress": progress}
        fit(module, settings, epochs=module.epochs, problem=problem, **options)
    if module.best:
        network.load_state_dict(module.best)
    network.zero_grad()
    network.eval()

    r = network.encode(torch.zeros(1, model.size)).shape[1]
    history = {name: np.array(series) for name, series in module.history.items()}
    report = EmulationReport(
        perturbation_error=np.nan,
        mean_error=np.nan,
        usual_miss=np.nan,
        pairs=count_pairs(groups),
        held_out=count_pairs(groups[cut:]),
        runs=tally.runs,
        pair_seconds=tally.seconds,
        training_seconds=module.seconds,
        member_seconds=np.nan,
    )
    parts = r, scaling, forcing_scale, signature_of(model), history, report
    emulator = Emulator(network, *parts, forcing=forcing, limits=traits_of(model).limits)
    changes = [emulator.encode(group.after) - emulator.encode(group.before) for group in groups]
    emulator = replace(emulator, reach=_ROOM * float(max(np.abs(each).max() for each in changes)))
    return replace(emulator, report=_measured(emulator, groups[cut:]))


def _measured(emulator: Emulator, groups: Sequence[Group]) -> EmulationReport:
    """Each ensemble counts alike, whatever its spread."""
    scaling = emulator.scaling
    changing = scaling._replace(share=scaling.share * scaling.changes)

    def forecast(states: Any, time: float) -> Any:
        return emulator.decode(emulator.step(emulator.encode(states), time))

    errors = []
    for before, after, time, _ in groups:
        exact = scaling.standard(after)
        miss = scaling.standard(forecast(before, time)) - exact
        shared = miss.mean(axis=0)
        spread = changing.norm(exact - exact.mean(axis=0)) or np.inf
        shares = changing.norm(miss - shared) / spread, changing.norm(shared) / spread
        errors.append([*shares, scaling.norm(miss)])
    perturbation_error, mean_error, usual_miss = np.sqrt(np.mean(np.square(errors), axis=0))

    members = np.resize(groups[0].before, (_TIMED_MEMBERS, emulator.size))
    forecast(members, groups[0].time)  # torch prepares itself for each new shape
    began = perf_counter()
    forecast(members, groups[0].time)
    return emulator.report._replace(
        perturbation_error=float(perturbation_error),
        mean_error=float(mean_error),
        usual_miss=max(float(usual_miss), _LEAST_MISS),
        member_seconds=(perf_counter() - began) / _TIMED_MEMBERS,
    )


def _digest(module: EmulatorTraining) -> str:
    """Identify the settings, the pairs and the network as it starts."""
    settings = module.settings
    schedule = [getattr(settings, each.name) for each in fields(settings) if each.name != "trainer"]
    digest = hashlib.sha256(repr([schedule, module.network]).encode())
    course = module.taught
    for values in (*course.before, *course.after, course.forcing):
        digest.update(values.tobytes())
    return digest.hexdigest()[:16]
