"""From a fitted classifier to an ONNX file that `run` needs nothing more to use."""

import os
from collections.abc import Sequence
from copy import deepcopy
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from ._bridge import StrPath, UsageError
from ._commands import run

FORMAT_VERSION = 1


def _convert(classifier: Any, width: int) -> Any:
    family = type(classifier).__module__.split(".")[0]
    try:
        if family in ("lightgbm", "xgboost"):
            import onnxmltools
            from onnxmltools.convert.common.data_types import FloatTensorType

            convert = getattr(onnxmltools, f"convert_{family}")
            return convert(
                _without_names(classifier, family),
                initial_types=[("X", FloatTensorType([None, width]))],
            )
        from skl2onnx import to_onnx

        return to_onnx(classifier, np.zeros((1, width), np.float32))
    except ModuleNotFoundError as error:
        raise UsageError(f"exporting this model needs `pip install {error.name}`") from error


def _without_names(classifier: Any, family: str) -> Any:
    """The XGBoost converter knows features only by number."""
    if family != "xgboost":
        return classifier
    copy = deepcopy(classifier)
    copy.get_booster().feature_names = None
    return copy


def export(
    classifier: Any, output: StrPath, features: Sequence[str] | None = None, threshold: float = 0.6
) -> None:
    """Saves a scikit-learn, LightGBM or XGBoost classifier, with `wasted` as its class 1.

    `features` names its inputs in order, and may be left out if it was fitted on a DataFrame.
    """
    names = getattr(classifier, "feature_names_in_", None) if features is None else features
    if names is None or isinstance(names, str):
        raise UsageError("name the classifier's inputs, as a list, with features=")
    if len(names) != getattr(classifier, "n_features_in_", len(names)):
        raise UsageError(
            f"the classifier takes {classifier.n_features_in_} features, not {len(names)}"
        )
    model = _convert(classifier, len(names))
    metadata = {
        "features": ",".join(names),
        "threshold": threshold,
        "format_version": FORMAT_VERSION,
    }
    for key, value in metadata.items():
        model.metadata_props.add(key=f"mlclock.{key}", value=str(value))

    # The library loads it once before it takes the name, so a bad export replaces nothing.
    target = Path(output)
    with TemporaryDirectory(prefix=".mlclock-", dir=target.parent) as folder:
        draft = Path(folder) / target.name
        draft.write_bytes(model.SerializeToString())
        run(np.zeros(1, [("key", int), ("time", int)]), "ml-clock", 1, model=draft)
        os.replace(draft, target)
