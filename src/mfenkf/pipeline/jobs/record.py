"""Saving the config beside the results."""

import json

import yaml

from mfenkf.files.atomic import write_text


def run(config: str, output: str) -> None:
    write_text(output, yaml.safe_dump(json.loads(config), sort_keys=False, default_flow_style=None))
