import os
from pathlib import Path

import pytest
from filelock import FileLock
from hypothesis import HealthCheck, settings

from tests.fences import learn_fences
from tests.running import RunningServer
from tests.teams import TeamServer

SHARED = Path(__file__).parents[2] / "shared"

settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=30,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")

# These read data that is not in the repository. Without it they are not collected.
collect_ignore_glob = [] if (SHARED / "data").is_dir() else ["*test_shared_*.py"]


def pytest_itemcollected(item):
    if "own_server" in item.fixturenames:
        item.add_marker(pytest.mark.slow)


def pytest_collection_modifyitems(items):
    """Run the algorithms' many short files last, so that no core waits for one long file."""

    def is_in_a_short_file(item):
        return item.nodeid.startswith("tests/algorithms/") and "/training/" not in item.nodeid

    items.sort(key=is_in_a_short_file)


def pytest_sessionfinish(session):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("CI") and reporter.stats.get("skipped"):
        reporter.write_line("\nA test was skipped, which fails the run in CI.", red=True)
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


@pytest.fixture(scope="session")
def learned_model_file(tmp_path_factory):
    """A model that has learned the fences. The first of the test processes to need it makes it."""
    own = tmp_path_factory.getbasetemp()
    folder = (own.parent if os.environ.get("PYTEST_XDIST_WORKER") else own) / "learned"
    folder.mkdir(exist_ok=True)
    with FileLock(folder / "lock"):
        if not (folder / "fences.onnx").exists():
            learn_fences(folder)
    return folder / "fences.onnx"


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """One real server, for tests that leave it running."""
    with RunningServer(tmp_path_factory.mktemp("data")) as running:
        yield running


@pytest.fixture
def own_server(tmp_path):
    """A server to kill and restart."""
    with RunningServer(tmp_path / "data") as running:
        yield running


@pytest.fixture(scope="session")
def team(tmp_path_factory):
    """One team's server, for tests that leave it running and its people as they are."""
    with TeamServer(tmp_path_factory.mktemp("team")) as running:
        yield running
