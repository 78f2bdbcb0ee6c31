"""How a config names a model."""

from mfenkf.models.traits import traits_of
from mfenkf.settings.fields import Arguments
from mfenkf.settings.section import Section


class ModelSection(Section):
    name: str
    file: str | None
    options: Arguments


class ModelSource(ModelSection):
    """With the digest of the user's files, so that editing one reruns what depends on it."""

    digest: str | None = None


def stored_kind(kind: str, model: object) -> str:
    """A black box has no Galerkin model, so its POD model is a learned one."""
    return "learned_pod" if kind == "pod" and traits_of(model).tendency is None else kind
