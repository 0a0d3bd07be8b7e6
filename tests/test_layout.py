"""The folders of src/ are layers: each includes only itself and those before it."""

import re
from pathlib import Path

import pytest

SOURCE = Path(__file__).resolve().parents[1] / "src"
ORDER = [
    "base",
    "trace",
    "model",
    "gate",
    "policy",
    "sim",
    "train",
    "analysis",
    "report",
    "cache",
    "server",
    "cli",
]
# The cache is embedded in other programs, so it must not bring the simulator with it.
CACHE_MAY_INCLUDE = {"base", "gate", "model"}
INCLUDE = re.compile(r'^\s*#\s*include\s*["<]([^/">]+)/[^">]*[">]', re.MULTILINE)

pytestmark = pytest.mark.unsanitized


def test_every_folder_has_a_place_in_the_order():
    assert {path.name for path in SOURCE.iterdir() if path.is_dir()} == set(ORDER)


@pytest.mark.parametrize("folder", ORDER)
def test_a_folder_includes_only_the_layers_before_it(folder):
    below = CACHE_MAY_INCLUDE if folder == "cache" else set(ORDER[: ORDER.index(folder)])
    # A path through ".." would hide which folder it reaches.
    forbidden = {*ORDER, ".."} - below - {folder}
    files = sorted((SOURCE / folder).rglob("*.[ch]"))
    assert files
    offences = [
        f"{path.relative_to(SOURCE)}: {match[0].strip()}"
        for path in files
        for match in INCLUDE.finditer(path.read_text(encoding="utf-8"))
        if match[1] in forbidden
    ]
    assert offences == []
