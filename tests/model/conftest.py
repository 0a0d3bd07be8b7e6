import json

import numpy as np
import pytest


@pytest.fixture
def save(tmp_path):
    def save(model):
        (tmp_path / "m.onnx").write_bytes(model.SerializeToString())
        return tmp_path / "m.onnx"

    return save


@pytest.fixture(scope="session")
def scores(mlclock):
    def scores(path, rows, *options):
        text = "".join(",".join(f"{value:.9g}" for value in row) + "\n" for row in rows)
        done = mlclock("model", path, "--score", "-", *options, stdin=text)
        return np.array(done.stdout.split(), dtype=float)

    return scores


@pytest.fixture(scope="session")
def described(mlclock):
    return lambda path, *options: json.loads(mlclock("model", path, "--json", "-", *options).stdout)
