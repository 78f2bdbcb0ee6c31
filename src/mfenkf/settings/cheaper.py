"""The cheaper model that a level of a filter names."""

from dataclasses import replace

from mfenkf.models.model import Forecaster
from mfenkf.settings.filter import Level
from mfenkf.settings.loading import blaming, load_model
from mfenkf.settings.model import ModelSection
from mfenkf.surrogates.coupling import Surrogate


def cheaper_section(level: Level, section: ModelSection) -> ModelSection:
    """What names the model of a level of the kind ``model``, if ``section`` names the full one."""
    name = level.name or section.name
    inherited = section.options if name == section.name else {}
    return replace(section, name=name, options=inherited | level.options)


def cheaper_model(level: Level, section: ModelSection, model: Forecaster, key: str) -> Surrogate:
    """The surrogate of a level of the kind ``model``, which the config names at ``key``."""
    from mfenkf.surrogates.cheaper import couple

    cheaper = load_model(cheaper_section(level, section), key)
    with blaming(key, section.file):
        return couple(model, cheaper)
