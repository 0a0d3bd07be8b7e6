"""The folder that describes a release, and the way to run the commands that it lists."""

import itertools
import json
import os
import re
import shlex
import subprocess
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).parent
ROOT = HERE.parents[1]

# Journals and checkpoints know a file by its time of change, which a checkout does not keep.
CHANGED_AT_NS = 1_700_000_000_123_456_000


@dataclass(frozen=True)
class Release:
    folder: Path

    def __str__(self):
        return self.folder.name

    def lines(self, name):
        """The lines of a file, without blank ones and comments."""
        lines = (self.folder / name).read_text().splitlines()
        return [line for line in lines if line and not line.startswith("#")]

    def recipes(self, name):
        """The command that writes each stored file, from lines such as `FILE: COMMAND`."""
        return dict(line.split(": ", 1) for line in self.lines(name))

    def json(self, name):
        return json.loads((self.folder / name).read_text())


RELEASES = [Release(folder) for folder in sorted(HERE.glob("[0-9]*"))]


def set_times(folder):
    for path in folder.iterdir():
        os.utime(path, ns=(CHANGED_AT_NS, CHANGED_AT_NS))


def swap_traces(folder):
    """Makes every key 1 or 11, but keeps each trace's length and its time of change."""
    for name, key in {"trace.csv": r"(?<=,)\d+(?=,\d)", "access.log": r"(?<=/p/)\d+"}.items():
        path = folder / name
        path.write_text(re.sub(key, lambda match: "1" * len(match[0]), path.read_text()))
    set_times(folder)


def expand(line):
    """Each of the lines that `a {b|c}` stands for: `a b` and `a c`."""
    parts = re.split(r"\{(.*?)\}", line)
    choices = [part.split("|") if index % 2 else [part] for index, part in enumerate(parts)]
    return ["".join(chosen) for chosen in itertools.product(*choices)]


def run(build, line, folder=None, status=0):
    """Runs a command line whose first word is a program of that build."""
    program, *words = shlex.split(line)
    done = subprocess.run(
        [build / program, *words],
        cwd=folder,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
    )
    assert done.returncode == status, f"{line}\ngave {done.returncode}: {done.stderr}"
    return done
