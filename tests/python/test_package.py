"""The Python package, as pip installs it."""

import io
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from lightgbm import LGBMClassifier
from sklearn.ensemble import RandomForestClassifier
from sklearn.naive_bayes import GaussianNB
from xgboost import XGBClassifier

pytestmark = pytest.mark.unsanitized

KEYS = np.array([1, 2, 3, 4, 1, 2, 5, 1, 2, 3, 4, 5])
FEATURES = ["clock_freq_log", "laps_since_log", "lifetime_lap_rate_log"]


def test_the_command_comes_with_it(site, package, tmp_path):
    done = subprocess.run([site / "bin/mlclock", "--version"], capture_output=True, cwd=tmp_path)
    assert done.stdout.decode().split() == ["mlclock", package.__version__]


def test_replay_chooses_between_reads_and_key_value_traffic(package):
    trace = pd.DataFrame({"key": ["a", "a", "a"], "op": ["set", "get", "delete"]})
    assert package.run(trace, "lru", 1, replay="reads")["requests"].tolist() == [3]
    assert package.run(trace, "lru", 1, replay="kv")["requests"].tolist() == [1]
    assert package.stats(trace, replay="kv")["requests"] == 1
    with pytest.raises(package.UsageError, match="needs the future"):
        package.run(trace, "belady", 1, replay="kv")


def test_run_gives_the_rows_of_the_csv(package, mlclock, zipf):
    text = mlclock("run", zipf[0], "-p", "lru,clock:bits=2", "-s", "1%,0.1,99", "--csv", "-").stdout
    rows = package.run(zipf[0], policies=["lru", "clock:bits=2"], sizes=["1%", 0.1, 99])
    pd.testing.assert_frame_equal(
        rows, pd.read_csv(io.StringIO(text), float_precision="round_trip")
    )


@pytest.mark.parametrize(
    "keys",
    [
        KEYS,
        KEYS.astype(np.uint64) + np.uint64(2**64 - 9),
        -KEYS,
        np.array(["", "key", "a,b", '"', "#x", "é"])[KEYS],
        np.repeat(KEYS, 2)[::2],
        pd.Series(KEYS, index=KEYS),
        pd.DataFrame({"key": KEYS}),
    ],
)
def test_arrays_show_beladys_anomaly(package, keys):
    rows = package.run(keys, "fifo", [3, 4])
    assert list(rows["misses"]) == [9, 10]
    assert set(rows["trace"]) == {"array"}


def test_a_structured_array_has_sizes(package):
    requests = np.array([(1, 60), (2, 60), (1, 60)], [("key", int), ("size", int)])
    assert list(package.run(requests, "lru", [100, 120])["missed_bytes"]) == [180, 120]


def test_errors_are_exceptions(package, tmp_path, capfd):
    with pytest.raises(package.UsageError, match="clokc"):
        package.run(KEYS, "clokc")
    with pytest.raises(package.UsageError, match="--colour"):
        package.run(KEYS, colour=1)
    with pytest.raises(package.InputError, match="gone"):
        package.run(tmp_path / "gone")
    with pytest.raises(package.UsageError, match="one key a request"):
        package.run(np.ones((2, 2)))
    assert capfd.readouterr() == ("", "")


def test_train_and_report(package, zipf, model, tmp_path, capfd):
    assert package.train(zipf[0], tmp_path / "m.onnx")
    assert (tmp_path / "m.onnx").read_bytes() == model.read_bytes()
    rows = package.run(zipf[1], ["clock", "ml-clock"], "10%", model=model)
    package.report(rows, tmp_path / "r.html")
    assert str(rows["promotions"][1]) in (tmp_path / "r.html").read_text()
    assert package.stats(KEYS)["requests"] == len(KEYS)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    "classifier",
    [
        RandomForestClassifier(5, max_depth=5, random_state=0),
        LGBMClassifier(n_estimators=5, n_jobs=1, verbose=-1),
        XGBClassifier(n_estimators=5, n_jobs=1),
        GaussianNB(),
    ],
)
def test_an_export_needs_nothing_more_to_run(package, zipf, tmp_path, classifier):
    labels = package.label(zipf[0], "10%", features=FEATURES).query("censored == 0")
    x, path = labels[FEATURES].astype(np.float32), tmp_path / "m.onnx"
    package.export(classifier.fit(x, labels["wasted"]), path, threshold=0.55)
    assert package.score(path, x) == pytest.approx(classifier.predict_proba(x)[:, 1], abs=1e-5)
    clock, learned = package.run(zipf[1], ["clock", "ml-clock"], "10%", model=path).itertuples()
    assert learned.threshold == 0.55
    assert learned.promotions < 0.9 * clock.promotions


def test_a_bad_export_replaces_nothing(package, tmp_path):
    (tmp_path / "m").write_text("old")
    fitted = RandomForestClassifier(2).fit([[0], [1]], [0, 1])
    with pytest.raises(package.Error, match="unknown feature 'hue'"):
        package.export(fitted, tmp_path / "m", ["hue"])
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_other_threads_run_meanwhile(package, tmp_path):
    """A thread of this interpreter writes the trace, which it could not while the GIL was held."""
    os.mkfifo(tmp_path / "pipe")
    threading.Thread(target=(tmp_path / "pipe").write_text, args=["a\nb\n" * 200_000]).start()
    assert list(package.run(tmp_path / "pipe", "lru", 2)["misses"]) == [2]


def test_ctrl_c_stops_an_endless_run(package):
    script = "import mlclock; mlclock.run('/dev/stdin', 'lru', 2)"
    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE, "bufsize": 0}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as child:
        requests = b"a\nb\n" * 500_000
        child.stdin.write(requests)
        child.send_signal(signal.SIGINT)
        with pytest.raises(BrokenPipeError):
            for _ in range(1000):
                child.stdin.write(requests)
        assert child.stderr.read().rstrip().endswith(b"KeyboardInterrupt")


def test_the_example(package, tmp_path):
    example = Path(__file__).parents[2] / "examples/compare_models.py"
    subprocess.run([sys.executable, example, tmp_path], check=True)
    page = (tmp_path / "report.html").read_text()
    assert all(f"{name}.onnx" in page for name in ("logistic", "forest", "perceptron"))
