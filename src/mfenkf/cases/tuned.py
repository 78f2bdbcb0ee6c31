"""case.tuned.yaml: a case, with the filter and the members that a tuning chose."""

import textwrap
from collections.abc import Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import yaml

from mfenkf.cases import config
from mfenkf.cases.ownership import marked
from mfenkf.files.atomic import write_text
from mfenkf.files.yaml_text import Quoted
from mfenkf.settings.filter import FilterSettings
from mfenkf.tuning.report import Tuning

_WIDTH = 100


def path_beside(case: Path) -> Path:
    return case.with_suffix(".tuned.yaml")


def write(path: Path, case: config.Case, plan: config.TuningSection, tuning: Tuning) -> None:
    """It keeps the ``plan``, so that it can be tuned again when the record has grown."""
    ensemble = replace(case.ensemble, members=tuning.sizes[0])
    options = {**case.model.options, **plan.versions.get(tuning.version, {})}
    model = replace(case.model, options=options)
    settings = replace(case, model=model, ensemble=ensemble, tuning=plan).plain()
    settings["filter"] = _filter_section(tuning, plan)
    for name, defaults in config.DEFAULTS.items():
        settings[name] = _without(defaults, settings[name])

    comments = ["Written by `mfenkf tune`.", *tuning.notes]
    lines = [f"# {line}" for text in comments for line in textwrap.wrap(text, _WIDTH - 2)]
    sections = [_as_yaml({name: value}) for name, value in settings.items() if value != {}]
    write_text(path, marked("\n".join([*lines, "", *sections, ""])))


def _filter_section(tuning: Tuning, plan: config.TuningSection) -> dict[str, Any]:
    """The inverse of `build_filter`: each field of the filter goes to the key of its name."""
    method: Any = tuning.method
    section: dict[str, Any] = {"base": type(method).__name__.lower(), "alpha": method.inflation}
    for holder in filter(None, (method.localization, method)):
        for option in fields(holder):
            value = getattr(holder, option.name)
            is_key = option.name in FilterSettings.__dataclass_fields__
            if is_key and (value != option.default or option.name in config.DEFAULTS["filter"]):
                section[option.name] = value
    if tuning.surrogate is not None:
        level = (plan.surrogates or [])[tuning.surrogate]
        section["ancillary_alpha"] = method.inflation  # both adapt
        section["surrogates"] = [replace(level, n_u=tuning.sizes[1]).plain()]
    return section


def _without(defaults: Mapping[str, Any], section: Mapping[str, Any]) -> dict[str, Any]:
    return {
        key: value
        for key, value in section.items()
        if key not in defaults or value != defaults[key]
    }


class _Dumper(yaml.SafeDumper):
    def represent_data(self, data: Any) -> yaml.Node:
        if isinstance(data, Quoted):
            return self.represent_scalar("tag:yaml.org,2002:str", str(data), style='"')
        return super().represent_data(data.item() if hasattr(data, "dtype") else data)


def _as_yaml(section: Mapping[str, Any]) -> str:
    quoted = _with_quotes(section, in_options=False)
    return yaml.dump(quoted, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=_WIDTH)


def _with_quotes(value: Any, in_options: bool) -> Any:
    """A model's options have no schema, so text such as 1e3 would come back as a number."""
    if isinstance(value, Mapping):
        return {
            str(key): _with_quotes(item, in_options or key in ("options", "versions"))
            for key, item in value.items()
        }
    if isinstance(value, list):
        return [_with_quotes(item, in_options) for item in value]
    return Quoted(value) if in_options and isinstance(value, str) else value
