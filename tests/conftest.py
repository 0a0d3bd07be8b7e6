import csv
import os
import signal
import subprocess
from pathlib import Path

import pytest

BUILD = Path(os.environ.get("MLCLOCK_BUILD", "build")).resolve()


class Mlclock:
    """Runs the program, and checks its exit status."""

    path = BUILD / "mlclock"

    def __call__(self, *args, stdin=None, status=0, **popen):
        data = stdin.encode() if isinstance(stdin, str) else stdin or b""
        done = subprocess.run(
            [self.path, *map(str, args)], input=data, capture_output=True, timeout=300, **popen
        )
        done.output = done.stdout
        done.stdout = done.stdout.decode(errors="replace")
        done.stderr = done.stderr.decode(errors="replace")
        assert done.returncode == status, done.stderr
        return done

    def rows(self, *args, **options):
        """The rows of `run`, with whole numbers as such."""
        lines = self("run", *args, "--csv", "-", **options).stdout.splitlines(keepends=True)
        return [
            {name: int(cell) if cell.isdigit() else cell for name, cell in row.items()}
            for row in csv.DictReader(lines)
        ]

    def row(self, *args, **options):
        return self.rows(*args, **options)[-1]

    def error(self, *args, status=1, **options):
        """The one line that a failure ends with."""
        done = self(*args, status=status, **options)
        assert done.stdout == ""
        lines = [line for line in done.stderr.splitlines() if line.startswith("mlclock: ")]
        assert len(lines) == 1 and done.stderr.endswith(lines[0] + "\n"), done.stderr
        return lines[0]


@pytest.fixture(autouse=True)
def deadline():
    """A test that waits on a pipe or a socket must fail, not hang, if the other end has died."""
    signal.signal(signal.SIGALRM, lambda *_: pytest.fail("the test took over five minutes"))
    signal.alarm(300)
    yield
    signal.alarm(0)


@pytest.fixture(scope="session")
def mlclock():
    return Mlclock()


@pytest.fixture(scope="session")
def reference():
    """The same variable may name a folder that has only the benchmarks' traces."""
    folder = os.environ.get("MLCLOCK_REFERENCE")
    if not folder or not Path(folder, "reference", "peer-counts.csv").exists():
        pytest.skip("MLCLOCK_REFERENCE does not name the reference data")
    return Path(folder)


@pytest.fixture(scope="session")
def zipf(mlclock, tmp_path_factory):
    """Two traces of one kind: one to train on, and one to test on."""
    folder = tmp_path_factory.mktemp("zipf")
    for seed in (1, 2):
        shape = ("--objects", 5000, "--requests", 200_000, "--seed", seed)
        mlclock("generate", "zipf", *shape, "-o", folder / f"{seed}.bin")
    return folder / "1.bin", folder / "2.bin"


@pytest.fixture(scope="session")
def model(mlclock, zipf, tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "model.onnx"
    mlclock("train", zipf[0], "-o", path)
    return path
