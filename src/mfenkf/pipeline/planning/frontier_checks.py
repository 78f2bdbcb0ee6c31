"""Settings of a frontier that are each valid, but cannot work together or with its model."""

from collections.abc import Iterator

from mfenkf.errors import ConfigError
from mfenkf.models.traits import traits_of
from mfenkf.pipeline.config.frontier import Contender, Rival
from mfenkf.pipeline.observing import entries_of, field_entries, load_observer
from mfenkf.pipeline.planning.frontier import FrontierPlan
from mfenkf.settings.cheaper import cheaper_model
from mfenkf.settings.filter import PLAIN
from mfenkf.settings.validation import suggestion


def problems(plan: FrontierPlan, *others: Rival) -> list[str]:
    """One line for each. ``others`` are rivals that were asked for by their paths."""
    key = f"{plan.frontier.written_in}.{plan.name}"
    found = [*_general(plan, key), *_observations(plan, key)]
    if found:
        return found  # the checks of a filter rely on those
    rivals = [*plan.frontier.rivals(), *others]
    for name in dict.fromkeys(rival.algorithm for rival in rivals):
        own = [rival for rival in rivals if rival.algorithm == name]
        found += _filter(plan, own, f"{key}.filters.{name}")
    if any(plan.frontier.filters[rival.algorithm].reductions for rival in rivals):
        found += _reduction(plan, f"{key}.reduction")
    return found


def _general(plan: FrontierPlan, key: str) -> Iterator[str]:
    frontier = plan.frontier
    shortest = min(frontier.cycles, plan.tuning.cycles or 0)
    if frontier.spinup >= shortest:
        yield f"{key}.spinup = {frontier.spinup}: must be below the cycles, of the tuning too"
    for name in frontier.algorithms or ():
        if name not in frontier.filters:
            yield f"{key}.algorithms = {name}: unknown. {suggestion(name, frontier.filters)}"
            return
    if not frontier.rivals():
        yield f"{key}.filters: none of them runs with the variances {frontier.variances}"
    for headline in frontier.headlines:
        for name in (headline.filter, headline.reference):
            if name not in frontier.filters:
                yield f"{key}.headlines: {name} is unknown. {suggestion(name, frontier.filters)}"
    if frontier.timing and frontier.cycles < 2:
        yield f"{key}.timing: needs at least 2 cycles. Set it to null."


def _observations(plan: FrontierPlan, key: str) -> Iterator[str]:
    frontier = plan.frontier
    fields = field_entries(plan.model)
    shown = frontier.observed_field or next(iter(fields))
    if shown not in fields:
        yield f"{key}.observed_field = {shown}: unknown. {suggestion(shown, fields)}"
        return
    entries = entries_of(plan.model, frontier.observed_field)
    if (frontier.observed or 0) > (most := entries.stop - entries.start):
        yield f"{key}.observed = {frontier.observed}: must be at most the {most} variables"
    if frontier.observed and frontier.observer:
        yield f"{key}.observer: takes the place of observed. Set that to null."
    load_observer(frontier, plan.model, frontier.model.file, key=f"{key}.observer")
    grid = traits_of(plan.model).grid
    if frontier.maps and not (grid and len(grid.fields[shown].dims) == 2):
        yield f"{key}.maps: needs a model with a grid, and a field with two dimensions"


def _filter(plan: FrontierPlan, rivals: list[Rival], key: str) -> Iterator[str]:
    frontier = plan.frontier
    method = frontier.filters[rivals[0].algorithm]
    if faults := list(_faults(method, key)):
        yield from faults
        return
    if any(level.kind == "emulator" for level in method.cheaper):
        yield from _emulator(plan, method, key)
    sizes = [rival.n_x for rival in rivals]
    if method.base in PLAIN and min(sizes) < 2:
        yield f"{key}: without surrogates, n_x must be at least 2"
    if frontier.start == "prior" and (needed := sum(method.sizes(max(sizes)))) > frontier.pool:
        yield f"{key}: needs {needed} members, but the pool has {frontier.pool}"

    above = plan.model
    for level in method.cheaper:
        if level.kind == "model":
            where = f"{key}.{'alone' if method.alone else 'surrogates'}"
            try:
                above = cheaper_model(level, frontier.model, above, where).model
            except ConfigError as error:
                yield str(error)
                return

    if any(plan.cell(rival.place, 0).knobs.radius for rival in rivals):
        observer = load_observer(frontier, plan.model, frontier.model.file)
        if traits_of(plan.model).distance is None or (method.alone and method.reductions):
            yield f"{key}: a radius needs a model with a distance"
        elif observer.locations is None and not observer.observes_all:
            yield f"{key}: a radius needs an observer with locations"


def _emulator(plan: FrontierPlan, method: Contender, key: str) -> Iterator[str]:
    frontier = plan.frontier
    name = method.emulator or ""
    if len(method.cheaper) > 1:
        yield f"{key}.surrogates: an emulator must be the only one"
    if name not in frontier.emulators:
        yield f"{key}: an emulator's name must be an entry of `emulators`, not {name or 'missing'}"
        return
    where = f"{frontier.written_in}.{plan.name}.emulators.{name}"
    if name.endswith("_record"):
        yield f"{where}: choose a name with another ending"
    if frontier.emulators[name].runs is None:
        yield f"{where}.runs is missing"
    try:
        frontier.emulators[name].functions(frontier.model.file, where)
    except ConfigError as error:
        yield str(error)


def _faults(method: Contender, key: str) -> Iterator[str]:
    if method.base not in (*PLAIN, "mfenkf"):
        yield f"{key}.base = {method.base}: must be enkf, letkf, or mfenkf with its surrogates"
        return
    yield from method.problems(key)
    if method.base in PLAIN and method.surrogates:
        yield f"{key}.surrogates: needs the base mfenkf. To run on one of them, write `alone`."
    if method.base == "mfenkf" and method.alone:
        yield f"{key}.alone: needs the base enkf or letkf"
    if method.r or any(level.r for level in method.cheaper):
        yield f"{key}: takes no r, for the section `reduction` has the dimensions"
    if any(level.kind == "learned_pod" for level in method.cheaper):
        yield f"{key}: write the kind pod. It is learned unless the model is quadratic."
    if method.reductions and len(method.cheaper) > 1:
        yield f"{key}.surrogates: a reduced model must be the only one"
    if method.reductions and min(method.sizes(2)) < 2:
        yield f"{key}.n_u is missing"
    table = method.control_weight
    weights = table.values() if isinstance(table, dict) else [table]
    if any(isinstance(weight, list) for weight in weights):
        yield f"{key}.control_weight: must be one number for all levels, at which the search starts"


def _reduction(plan: FrontierPlan, key: str) -> Iterator[str]:
    reduction = plan.frontier.reduction
    if reduction.modes >= (most := min(reduction.snapshots, plan.model.size)):
        yield f"{key}.modes = {reduction.modes}: must be below the snapshots and the size ({most})"
    encodes = f"{plan.folder}/autoencoder.nc" in plan.reductions(*plan.places)
    if encodes and reduction.latent >= reduction.modes:
        yield f"{key}.latent = {reduction.latent}: must be below its modes ({reduction.modes})"
    if reduction.norm == "gradient" and traits_of(plan.model).grid is None:
        yield f"{key}.norm = gradient: needs a model with a grid"
