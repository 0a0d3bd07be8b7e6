"""Label a trace, fit three kinds of model, replay each, and draw the comparison.

pip install ".[export]"
python examples/compare_models.py [FOLDER]
"""

import sys
from pathlib import Path

import numpy as np
import numpy.typing as npt
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import mlclock

FEATURES = ["clock_freq_log", "laps_since_log", "recent_lap_rate_log", "lifetime_lap_rate_log"]
CLASSIFIERS = {
    "logistic": make_pipeline(StandardScaler(), LogisticRegression()),
    "forest": RandomForestClassifier(30, max_depth=6, random_state=0),
    "perceptron": make_pipeline(
        StandardScaler(), MLPClassifier((16,), early_stopping=True, random_state=0)
    ),
}


def zipf(seed: int, objects: int = 10_000, requests: int = 300_000) -> npt.NDArray[np.int64]:
    weights = 1 / np.arange(1, objects + 1)
    return np.random.default_rng(seed).choice(objects, requests, p=weights / weights.sum())


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    labels = mlclock.label(zipf(seed=1), "10%", features=FEATURES).query("censored == 0")
    models = [folder / f"{name}.onnx" for name in CLASSIFIERS]
    for path, classifier in zip(models, CLASSIFIERS.values(), strict=True):
        mlclock.export(classifier.fit(labels[FEATURES], labels["wasted"]), path, threshold=0.6)

    policies = ["clock", "ml-clock", "offline-clock"]
    results = mlclock.run(zipf(seed=2), policies, ["5%", "10%", "20%"], model=models)
    print(results.pivot_table("promotions", "policy", "cache_size", aggfunc="last"))
    mlclock.report(results, folder / "report.html")
    print(f"Report: {folder / 'report.html'}")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "model-comparison"))
