"""Saving settings beside the results."""

import json

import yaml

from mfenkf.files.atomic import write_text


def recipe(settings_json: str, output: str) -> None:
    write_text(output, json.dumps(json.loads(settings_json), indent=1) + "\n")


def config(config_json: str, output: str) -> None:
    text = yaml.safe_dump(json.loads(config_json), sort_keys=False, default_flow_style=None)
    write_text(output, text)
