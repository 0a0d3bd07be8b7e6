"""Models from elsewhere: ml-clock must decide as a plain CLOCK asking scikit-learn would."""

import numpy as np
import onnx
import onnxruntime
import pytest
from skl2onnx import to_onnx
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from support import naive, traces

FEATURES = "vtime_since_log,clock_freq,lifetime_freq"
REQUESTS = traces.skewed(1, 300, 4000)


def inputs_of(decision):
    values = np.log1p(decision["vtime_since"]), decision["clock_freq"], decision["lifetime_freq"]
    return np.array([values], dtype=np.float32)


@pytest.fixture(scope="module")
def data():
    clock = naive.JudgedClock(REQUESTS, 40)
    clock.run()
    x = np.concatenate([inputs_of(decision) for decision in clock.decisions])
    return x, np.array([decision["wasted"] for decision in clock.decisions])


@pytest.fixture(scope="module")
def fitted(data):
    return make_pipeline(StandardScaler(), LogisticRegression()).fit(*data)


def check_decisions(mlclock, path, score):
    expected = naive.JudgedClock(REQUESTS, 40, lambda row: score(inputs_of(row)) < 0.5).run()
    options = ("-p", "ml-clock:threshold=0.5", "-s", 40, "--model", path, "--features", FEATURES)
    row = mlclock.row("-", *options, stdin=traces.oracle_general(REQUESTS))
    assert 0 < expected["promotions"] < naive.Clock(REQUESTS, 40).run()["promotions"]
    assert {name: row[name] for name in naive.COUNTS} == expected


@pytest.mark.parametrize("zipmap", [True, False])
def test_a_pipeline_from_skl2onnx(mlclock, data, fitted, tmp_path, zipmap):
    onnx.save(to_onnx(fitted, data[0][:1], options={"zipmap": zipmap}), tmp_path / "m")
    check_decisions(mlclock, tmp_path / "m", lambda x: fitted.predict_proba(x)[0, 1])


def test_integer_inputs_and_a_wasted_class_that_comes_first(mlclock, data, tmp_path):
    x = data[0].astype(np.int64)
    fitted = LogisticRegression().fit(x, np.where(data[1], 1, 2))
    onnx.save(to_onnx(fitted, x[:1]), tmp_path / "m")
    check_decisions(mlclock, tmp_path / "m", lambda x: fitted.predict_proba(np.trunc(x))[0, 0])


def test_the_thesis_model(mlclock, reference):
    path = reference / "models" / "logistic.onnx"
    session = onnxruntime.InferenceSession(path)
    changed = naive.JudgedClock(
        REQUESTS, 40, lambda row: session.run(None, {"X": inputs_of(row)})[1][0][1] < 0.02
    ).run()
    options = ("-p", "ml-clock:threshold=0.02", "-s", 40, "--model", path, "--features", FEATURES)
    row = mlclock.row("-", *options, stdin=traces.oracle_general(REQUESTS))
    assert 0 < row["promotions"] < naive.Clock(REQUESTS, 40).run()["promotions"]
    assert {name: row[name] for name in naive.COUNTS} == changed


def refusal(mlclock, path, *options, status=1):
    return mlclock.error("run", "-", "--model", path, *options, stdin="A\n", status=status)


def test_features_must_be_named_and_fit(mlclock, data, fitted, model, tmp_path):
    path = tmp_path / "m"
    onnx.save(to_onnx(fitted, data[0][:1]), path)
    assert "list them with --features" in refusal(mlclock, path)
    assert "takes 3 features, but 1" in refusal(mlclock, path, "--features", "clock_freq")
    assert "unknown feature 'hue'" in refusal(mlclock, path, "--features", "hue", status=2)
    assert "differs from --features" in refusal(mlclock, model, "--features", FEATURES)
    timed = ("--features", "rtime_since,clock_freq,lifetime_freq")
    assert "needs request times" in refusal(mlclock, path, *timed)


def test_a_model_without_probabilities_is_refused(mlclock, data, tmp_path):
    raw = to_onnx(LogisticRegression().fit(*data), data[0][:1], options={"raw_scores": True})
    onnx.save(raw, tmp_path / "m")
    assert "not probabilities" in refusal(mlclock, tmp_path / "m", "--features", FEATURES)


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("format_version", "2", "format version 2"),
        ("threshold", "1.5", "not from 0 to 1"),
        ("thresholds_by_size", "10", "SIZE:THRESHOLD"),
        ("features", "hue", "unknown feature 'hue'"),
    ],
)
def test_bad_metadata_is_named(mlclock, model, tmp_path, key, value, message):
    changed = onnx.load(model)
    next(entry for entry in changed.metadata_props if entry.key == f"mlclock.{key}").value = value
    onnx.save(changed, tmp_path / "m")
    assert message in refusal(mlclock, tmp_path / "m")


@pytest.mark.parametrize("length", [0, 10, 200, -3])
def test_a_cut_model_is_refused(mlclock, model, tmp_path, length):
    (tmp_path / "m").write_bytes(model.read_bytes()[:length])
    assert refusal(mlclock, tmp_path / "m").endswith("m: not an ONNX model, or a damaged one")
