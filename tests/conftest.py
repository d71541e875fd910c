import os
from pathlib import Path

import pytest

import mcnar_nb as mc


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
