import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared():
    """The reference recordings and tools, which are not part of the project."""
    if named := os.environ.get("PHASEMILL_REFERENCE"):
        folder = Path(named).resolve()
        assert (folder / "data").is_dir(), f"PHASEMILL_REFERENCE: {folder} has no folder data"
        return folder
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("needs the reference recordings; name their folder in PHASEMILL_REFERENCE")
    return folder
