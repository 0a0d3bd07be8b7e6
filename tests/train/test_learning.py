"""Labelling, training, and replaying with a model."""

import re

import numpy as np
import onnx
import onnxruntime
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import precision_score, recall_score, roc_auc_score
from sklearn.preprocessing import RobustScaler
from support import naive, traces


def metadata(path):
    return {entry.key: entry.value for entry in onnx.load(path).metadata_props}


@pytest.fixture(scope="module")
def labels(mlclock, zipf, tmp_path_factory):
    path = tmp_path_factory.mktemp("labels") / "labels.csv"
    mlclock("label", zipf[0], "-s", "10%", "-o", path)
    return path


def test_labels_follow_their_definition(mlclock, tmp_path):
    requests, path = traces.skewed(1, 300, 5000, 20), tmp_path / "labels.csv.gz"
    mlclock("label", "-", "-s", 500, "-o", path, stdin=traces.oracle_general(requests))
    clock = naive.JudgedClock(requests, 500)
    clock.run()
    expected, written = pd.DataFrame(clock.decisions), pd.read_csv(path)
    assert expected.censored.any() and expected.wasted.any()
    pd.testing.assert_frame_equal(written[expected.columns], expected)
    assert np.allclose(written.obj_size_relative, written.obj_size / 500)


def test_labels_of_a_later_iteration_are_offline_clocks_decisions(mlclock, zipf, tmp_path):
    mlclock("label", zipf[0], "-s", 500, "--iterations", 3, "-o", tmp_path / "labels.csv")
    rows = pd.read_csv(tmp_path / "labels.csv")
    requests = [(key, size) for _, key, size, _ in traces.records(zipf[0].read_bytes())]
    marked, decided = set(), []

    class Logged(naive.OfflineClock):
        def deserves(self, key):
            decided.append((self.now + 1, self.latest[key]))
            return super().deserves(key)

    for _ in range(3):
        decided.clear()
        Logged(requests, 500, marked).run()
    assert list(rows.position) == [position for position, _ in decided]
    assert list(rows.wasted) == [request in marked for _, request in decided]


def test_a_lap_is_the_time_that_the_hand_takes_to_come_round(labels):
    rows = pd.read_csv(labels).query("position > 50000")
    lap = (rows.vtime_since / rows.laps_since).median()
    hottest = rows[rows.object == rows.object.mode()[0]]
    assert lap == pytest.approx(hottest.position.diff().median(), rel=0.03)
    assert np.allclose(rows.lifetime_lap_rate, rows.lifetime_freq * lap / rows.position, rtol=0.3)


def test_sampled_labels_are_a_seeded_part_of_the_whole(mlclock, zipf, labels):
    first, again, other = (
        mlclock("label", zipf[0], "-s", "10%", "--keep", 0.1, "--seed", seed, "-o", "-").stdout
        for seed in (1, 1, 2)
    )
    whole = labels.read_text().splitlines()
    assert first == again != other
    assert set(first.splitlines()) < set(whole)
    assert len(first.splitlines()) == pytest.approx(len(whole) / 10, rel=0.1)


def test_the_fit_and_its_figures_agree_with_scikit_learn(mlclock, labels, tmp_path):
    path = tmp_path / "model.onnx"
    features = ("--features", "vtime_since_log,lifetime_freq_log", "--threshold", 0.4)
    printed = mlclock("train", labels, *features, "-o", path).stdout
    rows = pd.read_csv(labels).query("censored == 0")
    x = np.log1p(rows[["vtime_since", "lifetime_freq"]].to_numpy()).astype(np.float32)
    y = rows.wasted.to_numpy()
    held = np.arange(len(y)) * 50 // len(y) % 5 == 4
    scaled = RobustScaler().fit(x[~held]).transform(x)
    peer = LogisticRegression(class_weight={0: 1, 1: 0.5}, tol=1e-8).fit(scaled[~held], y[~held])

    onnx.checker.check_model(path, full_check=True)
    scores = onnxruntime.InferenceSession(path).run(None, {"features": x[held]})[1][:, 1]
    assert np.allclose(scores, peer.predict_proba(scaled[held])[:, 1], atol=0.005)
    figures = re.search(r"precision (\S+), recall (\S+), AUC (\S+)", printed).groups()
    expected = [score(y[held], scores >= 0.4) for score in (precision_score, recall_score)]
    expected.append(roc_auc_score(y[held], scores))
    assert list(map(float, figures)) == pytest.approx(expected, abs=0.001)


def test_a_trace_and_its_labels_train_the_same_weights(mlclock, zipf, labels, tmp_path):
    for source, name in ((zipf[0], "a"), (labels, "b")):
        mlclock("train", source, "-s", "10%", "--threshold", 0.5, "-o", tmp_path / name)
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()


@pytest.mark.threads
def test_the_threshold_is_the_last_that_misses_no_more_than_clock(mlclock, zipf, model):
    by_size = [item.split(":") for item in metadata(model)["mlclock.thresholds_by_size"].split(",")]
    assert len(by_size) == 4
    for size, threshold in by_size:
        policies = f"clock,ml-clock,ml-clock:threshold={float(threshold) - 0.01:.2f}"
        clock, chosen, lower = mlclock.rows(zipf[0], "-p", policies, "-s", size, "--model", model)
        assert chosen["threshold"] == threshold
        assert chosen["misses"] <= clock["misses"] < lower["misses"]


def test_a_default_model_saves_promotions_on_another_trace(mlclock, zipf, model):
    clock, own = mlclock.rows(zipf[1], "-p", "clock,ml-clock", "-s", "10%", "--model", model)
    assert own["promotions"] < 0.8 * clock["promotions"]
    assert own["misses"] < 1.005 * clock["misses"]


def test_extreme_thresholds_give_fifo_and_clock(mlclock, zipf, model):
    policies = "fifo,ml-clock:threshold=0,clock,ml-clock:threshold=1"
    rows = mlclock.rows(zipf[1], "-p", policies, "-s", 500, "--model", model)
    fifo, shut, clock, open_ = ((row["misses"], row["promotions"]) for row in rows)
    assert (shut, open_) == (fifo, clock)


def test_a_loss_is_flagged_beside_clock(mlclock, model, tmp_path):
    mlclock("generate", "recency", "--objects", 5000, "--requests", "100k", "-o", tmp_path / "t")
    table = mlclock("run", tmp_path / "t", "-p", "ml-clock", "-s", 500, "--model", model).stdout
    assert re.search(r"^  clock ", table, re.M) and re.search(r"^  ml-clock .*%!", table, re.M)
    assert "! a loss" in table


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("clock_freq,wasted\n1,0\n2,0\n", "both kinds are needed"),
        ("clock_freq,wasted\n1,0\n2,maybe\n", "line 3: expected 0 or 1 in column wasted"),
        ("clock_freq,wasted\n1,0\nnan,1\n", "line 3: expected a number in column clock_freq"),
        ("clock_freq,wasted\n1,0\n2", "line 3: expected 2 columns"),
        ("obj_size,wasted\n1,0\n", "no column for the feature clock_freq"),
    ],
)
def test_bad_labels_are_named(mlclock, tmp_path, text, message):
    arguments = ("train", "-", "--features", "clock_freq", "-o", tmp_path / "m")
    assert message in mlclock.error(*arguments, stdin=text)
    assert not list(tmp_path.iterdir())
