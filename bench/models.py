"""The time for one decision, natively and through ONNX Runtime's C API."""

import json
from pathlib import Path

import numpy as np
import onnxruntime
from skl2onnx import to_onnx
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from .harness import Bench, mlclock

RUNTIME = Path(onnxruntime.__file__).parent / "capi"
PERCEPTRON = MLPClassifier((16,), early_stopping=True, random_state=0)
CASES = (
    ("linear", make_pipeline(StandardScaler(), LogisticRegression()), 100),
    ("forest of 30 trees, depth 6", RandomForestClassifier(30, max_depth=6, random_state=0), 10),
    ("forest of 100 trees, depth 10", RandomForestClassifier(max_depth=10, random_state=0), None),
    ("perceptron of 16 units", make_pipeline(StandardScaler(), PERCEPTRON), None),
)


def nanoseconds(model: Path, backend: str) -> float:
    facts = model.with_suffix(".json")
    mlclock("model", model, "--backend", backend, "--onnxruntime", RUNTIME, "--json", facts)
    return float(json.loads(facts.read_text())["nanoseconds_per_decision"])


def run(bench: Bench) -> None:
    # Rows are spread as those that `mlclock model` times, so that every branch is taken.
    random = np.random.default_rng(1)
    x = np.expm1(2.5 * random.random((20_000, 5))).astype(np.float32)
    y = x[:, 0] - x[:, 1] + np.sin(x[:, 2]) * x[:, 3] + random.normal(0, 2, len(x)) > 0
    model = bench.folder / "model.onnx"
    for name, classifier, target in CASES:
        model.write_bytes(to_onnx(classifier.fit(x, y.astype(int)), x[:1]).SerializeToString())
        rounds = [
            [nanoseconds(model, each) for each in ("native", "onnxruntime")] for _ in range(3)
        ]
        ours, theirs = map(min, zip(*rounds, strict=True))
        note = f"{ours:.0f} ns against {theirs:.0f} ns"
        if target:
            bench.at_least(f"{name}, against ONNX Runtime", theirs / ours, target, "x", note)
        else:
            print(f"{name}: {theirs / ours:.1f}x, {note}")
