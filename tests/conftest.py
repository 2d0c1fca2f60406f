import os
import shutil
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings

TESTS = Path(__file__).resolve().parent

settings.register_profile("repeatable", derandomize=True, deadline=None, database=None)
settings.load_profile("repeatable")


def pytest_configure(config):
    """Give the run one empty cache, away from the user's. Parallel workers inherit it."""
    if hasattr(config, "workerinput"):
        return
    cache = tempfile.mkdtemp(prefix="spatial-stock-cache-")
    os.environ["SPATIAL_STOCK_CACHE"] = cache
    config.add_cleanup(lambda: shutil.rmtree(cache, ignore_errors=True))


@pytest.fixture
def two_bays(tmp_path):
    """A copy of the two-bays folder, which the test may edit."""
    return shutil.copytree(TESTS / "samples" / "two-bays", tmp_path / "two-bays")


@pytest.fixture(scope="session")
def outside():
    """Other people's data sets, which are read in place and are no part of the project."""
    folder = TESTS.parent.parent / "shared" / "outside"
    if not folder.is_dir():
        pytest.skip("other people's data sets are not in ../shared/outside")
    return folder
