"""Each family of model scores as in the library that trained it, and as in ONNX Runtime."""

from pathlib import Path

import numpy as np
import onnxmltools
import onnxruntime
import pytest
from lightgbm import LGBMClassifier
from onnxmltools.convert.common.data_types import FloatTensorType
from skl2onnx import to_onnx
from sklearn import ensemble, preprocessing
from sklearn.linear_model import LogisticRegression, SGDClassifier
from sklearn.naive_bayes import GaussianNB
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.tree import DecisionTreeClassifier
from xgboost import XGBClassifier

pytestmark = pytest.mark.filterwarnings("ignore:Stochastic Optimizer", "ignore:X does not have")

WIDTH = 4
RUNTIME = ("--onnxruntime", Path(onnxruntime.__file__).parent / "capi")
SEEDED = {"random_state": 0}


def scaled(classifier, scaler=preprocessing.StandardScaler):
    return make_pipeline(scaler(), classifier)


def perceptron(activation, layers=(8, 5)):
    return scaled(MLPClassifier(layers, activation=activation, max_iter=40, **SEEDED))


FAMILIES = {
    "logistic": LogisticRegression(),
    "standard-scaler": scaled(LogisticRegression()),
    "min-max-scaler": scaled(LogisticRegression(), preprocessing.MinMaxScaler),
    "robust-scaler": scaled(LogisticRegression(), preprocessing.RobustScaler),
    "sgd": scaled(SGDClassifier(loss="log_loss", **SEEDED)),
    "tree": DecisionTreeClassifier(**SEEDED),
    "forest": ensemble.RandomForestClassifier(15, **SEEDED),
    "extra-trees": ensemble.ExtraTreesClassifier(15, max_depth=6, **SEEDED),
    "boosting": ensemble.GradientBoostingClassifier(n_estimators=20, **SEEDED),
    "histogram-boosting": ensemble.HistGradientBoostingClassifier(max_iter=20, **SEEDED),
    "relu": perceptron("relu"),
    "tanh": perceptron("tanh"),
    "sigmoid": perceptron("logistic", (6,)),
}


def sample(seed, dtype=np.float32):
    random = np.random.default_rng(seed)
    x = random.exponential([3, 10, 5, 20], (600, WIDTH)).astype(np.float32).astype(dtype)
    return x, (x[:, 0] - x[:, 1] / 3 + np.sin(x[:, 2]) + random.normal(size=600) > 0).astype(int)


@pytest.fixture
def check(scores, save):
    def check(exported, fitted, rows, column=1):
        path = save(exported)
        native = scores(path, rows, "--backend", "native")
        assert np.ptp(native) > 0.1
        assert native == pytest.approx(fitted.predict_proba(rows)[:, column], abs=1e-5)
        in_runtime = scores(path, rows, "--backend", "onnxruntime", *RUNTIME)
        assert native == pytest.approx(in_runtime, abs=1e-5)

    return check


@pytest.mark.parametrize("zipmap", [True, False])
@pytest.mark.parametrize("family", FAMILIES)
def test_scikit_learn(check, family, zipmap):
    x, y = sample(1)
    fitted = FAMILIES[family].fit(x, y)
    check(to_onnx(fitted, x[:1], options={"zipmap": zipmap}), fitted, sample(2)[0])


@pytest.mark.parametrize("dtype", [np.float64, np.int64])
@pytest.mark.parametrize("family", ["standard-scaler", "forest", "relu"])
def test_other_input_types(check, family, dtype):
    x, y = sample(1, dtype)
    fitted = FAMILIES[family].fit(x, y)
    check(to_onnx(fitted, x[:1], options={"zipmap": False}), fitted, sample(2, dtype)[0])


@pytest.mark.parametrize("family", ["logistic", "forest", "boosting", "relu"])
@pytest.mark.parametrize(("names", "column"), [((2, 1), 0), (("useful", "wasted"), 1)])
def test_the_wasted_class_is_found_by_name(check, family, names, column):
    x, y = sample(1)
    fitted = FAMILIES[family].fit(x, np.array(names)[y])
    check(to_onnx(fitted, x[:1]), fitted, sample(2)[0], column)


@pytest.mark.parametrize(
    ("classifier", "convert"),
    [
        (LGBMClassifier(n_estimators=20, n_jobs=1, verbose=-1), onnxmltools.convert_lightgbm),
        (XGBClassifier(n_estimators=20, n_jobs=1), onnxmltools.convert_xgboost),
    ],
)
def test_boosting_libraries(check, classifier, convert):
    fitted = classifier.fit(*sample(1))
    exported = convert(fitted, initial_types=[("X", FloatTensorType([None, WIDTH]))])
    check(exported, fitted, sample(2)[0])


@pytest.mark.parametrize("boundary", [0.1, 2**24 - 2])
def test_inputs_one_float_step_from_a_threshold(check, boundary):
    steps = [np.float32(boundary)]
    for _ in range(5):
        steps.append(np.nextafter(steps[-1], np.float32(np.inf)))
    x = np.array([[steps[0] - abs(steps[0]) / 8], [steps[2] + abs(steps[2]) / 8]], np.float32)
    fitted = DecisionTreeClassifier().fit(x, [0, 1])
    check(to_onnx(fitted, x[:1]), fitted, np.array(steps).reshape(-1, 1))


@pytest.mark.parametrize(
    ("name", "row", "expected"),
    [
        ("logistic", (11.7, 3, 121), 0.393810),
        ("logistic", (13.2, 2, 4), 0.718679),
        ("logistic", (6.5, 40, 900), 0.001014),
        ("forest", (10, 5, 2, 3, 1, 0), 0.932036),
        ("forest", (500, 9000, 40, 1, 2, 3), 0.758215),
        ("forest", (70000, 20, 3, 900, 55, 1), 0.816568),
    ],
)
def test_the_thesis_models(scores, reference, name, row, expected):
    path = reference / "models" / f"{name}.onnx"
    assert scores(path, [row], "--backend", "native") == pytest.approx([expected], abs=1e-5)


def test_a_trained_model_scores_alike_in_the_runtime(scores, model):
    rows = np.random.default_rng(1).uniform(0, 2, (200, 5)).astype(np.float32)
    _, expected = onnxruntime.InferenceSession(model).run(None, {"features": rows})
    assert scores(model, rows) == pytest.approx(expected[:, 1], abs=1e-5)


def test_any_other_graph_goes_to_the_runtime(mlclock, scores, described, save, zipf):
    x, y = sample(1)
    fitted = GaussianNB().fit(x, y)
    path = save(to_onnx(fitted, x[:1]))
    assert scores(path, x, *RUNTIME) == pytest.approx(fitted.predict_proba(x)[:, 1], abs=1e-5)
    assert described(path, *RUNTIME)["backend"].startswith("onnxruntime")
    assert "cannot be scored natively" in mlclock.error("model", path, "--backend", "native")
    missing = mlclock.error("model", path, "--onnxruntime", path.parent / "nowhere")
    assert "the operator Reshape needs ONNX Runtime" in missing
    assert "pip install onnxruntime" in missing


def test_both_back_ends_replay_alike(mlclock, model, zipf):
    options = (zipf[1], "-p", "ml-clock", "-s", "1%,10%", "--model", model, "--limit", 50_000)
    assert mlclock.rows(*options) == mlclock.rows(*options, "--backend", "onnxruntime", *RUNTIME)


def test_several_models_in_one_run(mlclock, model, zipf, tmp_path):
    other = tmp_path / "other.onnx"
    mlclock("train", zipf[0], "--features", "clock_freq", "--threshold", 0.3, "-o", other)
    options = (zipf[1], "-p", "ml-clock", "-s", "10%")
    together = mlclock.rows(*options, "--model", model, "--model", other)
    assert [row.pop("policy") for row in together] == [
        f"ml-clock:model={path.name}" for path in (model, other)
    ]
    apart = [mlclock.row(*options, "--model", path) for path in (model, other)]
    assert apart[0]["promotions"] != apart[1]["promotions"]
    assert [{**row, "policy": "ml-clock"} for row in together] == apart


def test_a_model_is_described(described, model):
    facts = described(model)
    assert facts["inputs"] == len(facts["features"].split(",")) == 5
    assert (facts["backend"], facts["input_type"]) == ("native", "float")
    assert "LinearClassifier" in facts["operators"]
    assert facts["nanoseconds_per_decision"] > 0


def test_categories_from_lightgbm_go_to_the_runtime(scores, save):
    x, _ = sample(1, np.int64)
    classifier = LGBMClassifier(n_estimators=3, n_jobs=1, verbose=-1, min_data_per_group=5)
    fitted = classifier.fit(x, x[:, 0] % 2, categorical_feature=[0])
    types = [("X", FloatTensorType([None, WIDTH]))]
    path = save(onnxmltools.convert_lightgbm(fitted, initial_types=types))
    assert scores(path, x, *RUNTIME) == pytest.approx(fitted.predict_proba(x)[:, 1], abs=1e-5)


def test_a_row_of_zeroes_passes_a_normalizer(check):
    x, y = sample(1)
    fitted = make_pipeline(preprocessing.Normalizer("l1"), LogisticRegression()).fit(x, y)
    x[0] = 0
    check(to_onnx(fitted, x[:1]), fitted, x)


@pytest.mark.parametrize(("threshold", "twin"), [(1, "clock"), (0, "fifo")])
def test_the_end_thresholds_hold_for_a_model_that_is_certain(mlclock, save, zipf, threshold, twin):
    x = np.array([[1], [2]], np.float32)
    path = save(to_onnx(DecisionTreeClassifier().fit(x, [1, 0]), x[:1]))
    options = ("--model", path, "--features", "clock_freq", "-s", "10%")
    rows = mlclock.rows(zipf[0], "-p", f"{twin},ml-clock:threshold={threshold}", *options)
    assert len({(row["misses"], row["promotions"]) for row in rows}) == 1
