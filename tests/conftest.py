from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared():
    """The reference recordings and tools, which are not part of the project."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("the reference recordings (../shared/data) are not here")
    return folder
