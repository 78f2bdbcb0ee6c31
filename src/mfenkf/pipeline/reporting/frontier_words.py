"""What tables and figures call a frontier's filters."""

from mfenkf.pipeline.config.frontier import Fidelity, Method

FULL, ALONE, MULTIFIDELITY, REDUCED, LEARNED, LEARNED_ALONE = range(6)

# The name of each family, if every cheaper model has a coarser grid, and otherwise.
GRID_FAMILIES = (
    "Full grid alone",
    "A coarser grid alone",
    "Multifidelity, with coarser grids",
    "Multifidelity, with a reduced model",
    "Multifidelity, with a learned surrogate",
    "A learned surrogate alone",
)
MODEL_FAMILIES = (
    "Full model alone",
    "A surrogate alone",
    "Multifidelity, with cheaper models",
    "Multifidelity, with a reduced model",
    "Multifidelity, with a learned surrogate",
    "A learned surrogate alone",
)
BRIEF_FAMILIES = (
    "Full model",
    "Surrogate alone",
    "Multifidelity",
    "Reduced",
    "Learned",
    "Network alone",
)


def family(method: Method) -> int:
    if method.emulator:
        return LEARNED_ALONE if method.alone else LEARNED
    if method.surrogates:
        return REDUCED if method.reductions else MULTIFIDELITY
    return ALONE if method.alone else FULL


def label(method: Method) -> str:
    """Without N_X."""
    if not method.surrogates:
        name = "DEnKF" if method.update == "deterministic" else "EnKF"
        if method.base == "letkf":
            name = "LETKF"
        return f"{name} on {surrogate_name(method.alone)} alone" if method.alone else name
    parts = [
        f"{count} on {surrogate_name(level)}"
        if not level.reduced
        else f"{count} {surrogate_name(level)} members"
        for level, count in zip(method.surrogates, method.sizes(0)[1:], strict=True)
    ]
    name = "NL-MFEnKF" if method.emulator or "autoencoder" in method.reductions else "MFEnKF"
    return f"{name} with {' and '.join(parts)}"


def with_members(method: Method, n_x: int) -> str:
    """As in "LETKF, 16" and "MFEnKF, 1 + 24 on 31 × 63"."""
    if method.surrogates:
        return label(method).replace(" with ", f", {n_x} + ", 1)
    return f"{label(method)}, {n_x}"


def surrogate_name(level: Fidelity) -> str:
    if level.label:
        return level.label
    if level.kind == "emulator":
        return str(level.name)
    if level.kind != "model":
        return "POD" if level.kind == "pod" else level.kind
    options = ", ".join(f"{name}={value}" for name, value in level.options.items())
    return f"{level.name or 'model'}({options})"


def noise_name(variance: float, own_observer: bool = False) -> str:
    if own_observer:
        return "R as stated" if variance == 1 else f"{variance:g} times the stated R"
    return "R = I" if variance == 1 else f"R = {variance:g} I"
