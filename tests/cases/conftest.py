import shutil
import sys
from pathlib import Path

import pytest
import xarray as xr
import yaml

from mfenkf.cases.models import forget_models
from mfenkf.cli import main
from mfenkf.files.yaml_text import merge

ROWS_A_CYCLE = 9


@pytest.fixture(scope="session")
def new(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cases") / "my case"
    main(["new", str(folder)])
    return folder


class Case:
    """A copy of the new case, cut to three cycles."""

    def __init__(self, new):
        self.lines = (new / "observations.csv").read_text().splitlines(keepends=True)
        self.observe(3)

    def observe(self, cycles):
        Path("observations.csv").write_text("".join(self.lines[: 1 + ROWS_A_CYCLE * cycles]))

    def configure(self, **sections):
        settings = merge(yaml.safe_load(Path("case.yaml").read_text()), sections)
        Path("case.yaml").write_text(yaml.safe_dump(settings))

    def edit_model(self, old, new):
        text = Path("model.py").read_text()
        assert old in text
        Path("model.py").write_text(text.replace(old, new))

    def command(self, *words):
        """As in a new process."""
        try:
            main(words)
        finally:
            forget_models()

    def run(self, **sections):
        if sections:
            self.configure(**sections)
        self.command("assimilate")
        return xr.load_dataset(Path(sections.get("output", "."), "analysis.nc"))

    def files(self):
        return sorted(path.name for path in Path().glob("[!_]*"))


@pytest.fixture
def case(new, tmp_path, monkeypatch, request):
    monkeypatch.chdir(shutil.copytree(new, tmp_path / "case"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)  # edits follow within a second
    if "drawn" not in request.node.name:  # most of a short run's time
        for page in ("diagnostics", "forecast", "tuning"):
            monkeypatch.setattr(f"mfenkf.cases.figures.{page}.draw", lambda *_: None)
    return Case(new)
