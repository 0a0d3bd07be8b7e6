import shutil
from pathlib import Path

import pytest
from compat.release import RELEASES, Release, set_times


@pytest.fixture(scope="session", params=RELEASES, ids=str)
def release(request) -> Release:
    return request.param


@pytest.fixture(scope="session")
def build(mlclock) -> Path:
    return mlclock.path.parent


@pytest.fixture
def stored(release, tmp_path) -> Path:
    """A copy of the files that the release wrote, which a test may change."""
    folder = shutil.copytree(release.folder / "stored", tmp_path / "stored")
    set_times(folder)
    return folder
