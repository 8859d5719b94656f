import pytest
from hypothesis import HealthCheck, settings

import bundlesim

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def reproduced(tmp_path_factory):
    """The folder of a full replication, made from nothing."""
    folder = tmp_path_factory.mktemp("reproduced")
    bundlesim.reproduce(folder)
    return folder
