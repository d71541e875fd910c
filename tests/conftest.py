import os
from pathlib import Path

import pytest
from matplotlib.figure import Figure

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


@pytest.fixture(params=["built", pytest.param("rendered", marks=pytest.mark.slow)])
def report_plots(request, monkeypatch):
    """Rendering its plots is most of a report's time. A test of its text does that only in the slow run."""
    if request.param == "built":
        monkeypatch.setattr(Figure, "savefig", lambda *args, **options: None)
