import os
from pathlib import Path

import pytest

import mcnar_nb as mc

SLOWEST = [f"test_{name}.py" for name in "site install release report experiment rivals layout tick".split()]


def pytest_collection_modifyitems(items):
    """Start the slowest files first, so that no worker is left to finish one alone."""
    items.sort(key=lambda item: SLOWEST.index(item.path.name) if item.path.name in SLOWEST else len(SLOWEST))


@pytest.fixture(scope="session")
def panels():
    """The folder of real panels, which the project does not ship."""
    folder = os.environ.get("MCNAR_PANELS")
    if not folder:
        pytest.skip("MCNAR_PANELS does not name a folder of real panels")
    return Path(folder)


@pytest.fixture
def staggered():
    """A small simulated panel with three cohorts and a true effect of zero."""
    return mc.simulate.staggered(seed=3, size=40)
