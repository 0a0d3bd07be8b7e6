"""The published ML-CLOCK results at full scale, and a model trained here beside them.

The expected figures are from M. H. M. Al-Araby, "Application of Machine Learning Models to Improve
the Efficiency of the CLOCK Algorithm in Cache Replacement" (ITS, 2025) and its result logs.
"""

from pathlib import Path

from .harness import REFERENCE, THESIS_SIZES, Bench, Row, change_percent, mlclock, replay

Published = tuple[float, int]  # miss ratio, promotions

AUTHOR_MODEL_FILE = Path("models", "logistic.onnx")
TABLE: dict[tuple[str, int], tuple[Published, ...]] = {
    ("clock", 1): (
        (0.405173, 10_440_959),
        (0.213817, 10_273_545),
        (0.152750, 10_000_415),
        (0.089743, 9_234_422),
    ),
    ("offline-clock", 2): (
        (0.403719, 6_046_758),
        (0.209857, 5_855_919),
        (0.147307, 5_679_810),
        (0.082740, 5_220_469),
    ),
    ("offline-clock", 5): (
        (0.403663, 5_611_854),
        (0.209372, 5_226_113),
        (0.146404, 4_977_704),
        (0.081303, 4_500_997),
    ),
    ("popularity-clock:rank=key", 1): (
        (0.404397, 9_519_768),
        (0.211885, 8_927_244),
        (0.150203, 8_496_578),
        (0.086733, 7_658_498),
    ),
}

# The author's logistic.onnx, which was trained at 10%, by threshold at that size.
AUTHOR_FEATURES = "vtime_since_log,clock_freq,lifetime_freq"
AUTHOR_MODEL = {0.3: (0.224242, 4_294_043), 0.5: (0.216274, 7_200_140), 0.6: (0.213797, 9_129_135)}
# The table's ML-CLOCK column, at threshold 0.6.
ML_CLOCK_COLUMN = (
    (0.404969, 9_559_603),
    (0.213797, 9_129_135),
    (0.152717, 8_954_133),
    (0.089855, 8_537_043),
)


def compare(bench: Bench, what: str, row: Row, published: Published) -> None:
    measured = float(row["miss_ratio"]), int(row["promotions"])
    gap = max(abs(own / theirs - 1) for own, theirs in zip(measured, published, strict=True))
    note = f"{measured[0]:.6f} / {measured[1]:,}"
    bench.at_most(f"{what} at {row['size_label']}, gap", 100 * gap, 0.5, "%", note)


def check_table(bench: Bench, trace: Path) -> None:
    rows = replay(trace, "-p", "clock,offline-clock,popularity-clock:rank=key")
    for row in rows:
        if column := TABLE.get((row["policy"], int(row["iteration"]))):
            published = column[THESIS_SIZES.index(row["size_label"])]
            compare(bench, f"{row['policy']} #{row['iteration']}", row, published)


def check_author_model(bench: Bench, trace: Path, model: Path) -> None:
    policies = ",".join(f"ml-clock:threshold={threshold}" for threshold in AUTHOR_MODEL)
    rows = replay(
        trace, "-p", policies, "-s", "10%", "--model", model, "--features", AUTHOR_FEATURES
    )
    for row, published in zip(rows, AUTHOR_MODEL.values(), strict=True):
        compare(bench, f"logistic.onnx, threshold {row['threshold']},", row, published)


def check_method(bench: Bench, training: Path, trace: Path) -> None:
    """The thesis's recipe, with a model trained here for each size."""
    model = bench.folder / "recipe.onnx"
    recipe = ("--features", AUTHOR_FEATURES, "--iterations", 5, "--threshold", 0.6, "-o", model)
    for size, published in zip(THESIS_SIZES, ML_CLOCK_COLUMN, strict=True):
        mlclock("train", training, "-s", size, *recipe)
        (row,) = replay(trace, "-p", "ml-clock", "-s", size, "--model", model)
        compare(bench, "the thesis's recipe, retrained,", row, published)


def check_own_model(bench: Bench, training: Path, trace: Path) -> None:
    model = bench.folder / "defaults.onnx"
    mlclock("train", training, "-o", model)
    rows = replay(trace, "-p", "clock,ml-clock", "--model", model)
    for clock, own in zip(rows[::2], rows[1::2], strict=True):
        what = f"default model at {own['size_label']}"
        note = f"threshold {own['threshold']}"
        promotions = change_percent(own, clock, "promotions")
        bench.at_most(f"{what}, promotions", promotions, -20, "%", note)
        bench.at_most(f"{what}, misses", change_percent(own, clock, "misses"), 0.05, "%")


def run(bench: Bench) -> None:
    trace, training = bench.zipf("100M", 2, "--keys=rank"), bench.zipf("100M", 3)
    check_table(bench, trace)
    if REFERENCE and (REFERENCE / AUTHOR_MODEL_FILE).exists():
        check_author_model(bench, trace, REFERENCE / AUTHOR_MODEL_FILE)
    else:
        print(f"left out, since MLCLOCK_REFERENCE does not have it: {AUTHOR_MODEL_FILE}")
    check_method(bench, training, trace)
    check_own_model(bench, training, trace)
