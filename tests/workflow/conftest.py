import pytest
from project import Project


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """A whole run, in a folder with a space in its name. Tests leave it as it is."""
    project = Project(tmp_path_factory.mktemp("workflow") / "my project")
    project.console = project.run()
    return project


@pytest.fixture
def project(finished, tmp_path):
    return finished.copy(tmp_path / "a copy")


@pytest.fixture
def empty(tmp_path):
    return Project(tmp_path / "new project")
