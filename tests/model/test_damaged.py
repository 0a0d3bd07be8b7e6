"""Models that are wrong get a clear error, on either back end."""

import numpy as np
import onnx
import pytest
from onnx import helper
from skl2onnx import to_onnx
from sklearn.linear_model import LogisticRegression
from sklearn.neural_network import MLPClassifier
from sklearn.tree import DecisionTreeClassifier

pytestmark = pytest.mark.filterwarnings("ignore:Stochastic Optimizer")

X, Y = np.array([[0, 0], [1, 0], [2, 1], [3, 1]], np.float32), [0, 1, 0, 1]


def tree_with(name, change):
    model = to_onnx(DecisionTreeClassifier(random_state=0).fit(X, Y), X[:1])
    [attribute] = [each for each in model.graph.node[0].attribute if each.name == name]
    attribute.CopyFrom(helper.make_attribute(name, change(helper.get_attribute_value(attribute))))
    return model


@pytest.mark.parametrize("backend", ["auto", "onnxruntime"])
@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("nodes_falsenodeids", lambda ids: [i and 2 for i in ids], "cycle"),
        ("nodes_truenodeids", lambda ids: [99, *ids[1:]], "tree 0, node 0"),
        ("nodes_featureids", lambda ids: [2, *ids[1:]], "tree 0, node 0"),
        ("nodes_featureids", lambda ids: [-1, *ids[1:]], "tree 0, node 0"),
        ("nodes_values", lambda values: values[1:], "differ in length"),
        ("class_nodeids", lambda ids: [99, *ids[1:]], "node 99"),
        ("class_weights", lambda weights: [np.nan] * len(weights), "not finite"),
    ],
)
def test_a_broken_tree(mlclock, save, backend, name, change, message):
    path = save(tree_with(name, change))
    assert message in mlclock.error("model", path, "--backend", backend)


def test_a_score_that_is_not_a_number_stops_the_run(mlclock, save, zipf, tmp_path):
    model = to_onnx(LogisticRegression().fit(X, Y), X[:1])
    [weights] = [each for each in model.graph.node[0].attribute if each.name == "coefficients"]
    weights.floats[:] = [0] * 4
    model.graph.node[0].input[0] = "ratio"
    model.graph.node.insert(0, helper.make_node("Sub", ["X", "X"], ["zero"]))
    model.graph.node.insert(1, helper.make_node("Div", ["zero", "zero"], ["ratio"]))
    path = save(model)
    options = ("--model", path, "--features", "clock_freq,lifetime_freq", "--csv", tmp_path / "o")
    assert "not a probability" in mlclock.error("run", zipf[0], "-p", "ml-clock", *options)
    assert not (tmp_path / "o").exists()


def test_a_row_of_the_wrong_width(mlclock, model):
    error = mlclock.error("model", model, "--score", "-", stdin="1,2\n")
    assert "line 1: expected 5 numbers" in error


def test_an_oversized_model(mlclock, tmp_path):
    with open(tmp_path / "m", "wb") as file:
        file.truncate(1 << 31)
    assert "larger than the limit" in mlclock.error("model", tmp_path / "m")


@pytest.mark.parametrize("backend", ["auto", "onnxruntime"])
def test_a_model_cannot_name_other_files(mlclock, tmp_path, backend):
    model = to_onnx(MLPClassifier((3,), max_iter=2).fit(X, Y), X[:1])
    for tensor in model.graph.initializer:
        tensor.CopyFrom(
            onnx.numpy_helper.from_array(onnx.numpy_helper.to_array(tensor), tensor.name)
        )
    onnx.save(model, tmp_path / "m", save_as_external_data=True, location="w", size_threshold=0)
    error = mlclock.error("model", "m", "--backend", backend, cwd=tmp_path)
    assert "refers to other files" in error
