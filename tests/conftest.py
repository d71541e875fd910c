import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def panels():
    """The folder of real panels, which the project does not ship."""
    folder = os.environ.get("MCNAR_PANELS")
    if not folder:
        pytest.skip("MCNAR_PANELS does not name a folder of real panels")
    return Path(folder)
