import importlib
import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def pip(*args):
    subprocess.run([sys.executable, "-m", "pip", "--quiet", *args], check=True)


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    """A folder into which the wheel of this checkout is installed."""
    folder = tmp_path_factory.mktemp("site")
    pip("wheel", "--no-deps", "--wheel-dir", folder, ROOT)
    pip("install", "--no-deps", "--target", folder, *folder.glob("*.whl"))
    return folder


@pytest.fixture(scope="session")
def package(site):
    """The installed package, which child processes can import too."""
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(site)
        patch.setenv("PYTHONPATH", str(site), prepend=os.pathsep)
        yield importlib.import_module("mlclock")
