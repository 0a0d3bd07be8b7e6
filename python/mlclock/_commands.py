"""The commands, with arrays and DataFrames in place of files."""

import json
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Literal, TypeAlias

import numpy as np
import numpy.typing as npt
import pandas as pd

from ._bridge import StrPath, UsageError, call, runtime_option

Trace: TypeAlias = StrPath | npt.NDArray[Any] | pd.DataFrame | pd.Series
Traces: TypeAlias = Trace | Sequence[Trace]
Size: TypeAlias = int | float | str
Sizes: TypeAlias = Size | Sequence[Size] | None
Replay: TypeAlias = Literal["reads", "kv"] | None
Names: TypeAlias = str | Sequence[str] | None

_TEXT_COLUMNS = dict.fromkeys(("trace", "policy", "size_label"), str)


@contextmanager
def _scratch() -> Iterator[Path]:
    with TemporaryDirectory(prefix="mlclock-") as folder:
        yield Path(folder)


def _as_table(data: npt.NDArray[Any] | pd.DataFrame | pd.Series) -> pd.DataFrame:
    if isinstance(data, pd.DataFrame):
        return data
    array = np.asarray(data)
    if array.ndim != 1:
        raise UsageError("an array must hold one key a request, or be a structured array")
    return pd.DataFrame(array if array.dtype.names else {"key": array})


def _as_paths(data: Traces, folder: Path) -> list[str]:
    """Arrays and DataFrames become CSV files, so that they are read as any other trace is."""
    paths = []
    for index, each in enumerate(data if isinstance(data, list | tuple) else [data]):
        if isinstance(each, str | os.PathLike):
            paths.append(os.fspath(each))
        elif isinstance(each, np.ndarray | pd.DataFrame | pd.Series):
            paths.append(str(folder / ("array" if index == 0 else f"array{index + 1}")))
            # The index gives even a lone key a second column, so that no key reads as a title.
            table = _as_table(each).reset_index(drop=True)
            table.to_csv(paths[-1], index_label="row")
        else:
            raise UsageError(
                "a trace is a path, a NumPy array or a DataFrame; wrap keys in an array"
            )
    return paths


def _size_texts(sizes: Sizes) -> list[str] | None:
    """A float is a share, and is spelt without an exponent so that it reads as one."""
    listed = [sizes] if isinstance(sizes, str | int | float | np.number) else sizes
    if listed is None:
        return None
    return [
        np.format_float_positional(s, trim="0") if isinstance(s, float) else str(s) for s in listed
    ]


def read_csv(path: Path, folder: Path | None = None) -> pd.DataFrame:
    """Takes off the apostrophe that guards spreadsheets, and the folder of temporary traces."""
    table = pd.read_csv(
        path,
        dtype=_TEXT_COLUMNS,
        keep_default_na=False,
        na_values=[""],
        float_precision="round_trip",
        encoding_errors="surrogateescape",
    )
    table["trace"] = table["trace"].str.replace(r"^'(?='*[=+\-@\t\r])", "", regex=True)
    if folder:
        table["trace"] = table["trace"].str.removeprefix(f"{folder}/")
    return table


def run(
    trace: Traces,
    policies: Names = None,
    sizes: Sizes = None,
    *,
    model: StrPath | Sequence[StrPath] | None = None,
    replay: Replay = None,
    **options: object,
) -> pd.DataFrame:
    """Replays each policy at each size, and returns the rows of `mlclock run --csv`.

    A trace is a path; an array of keys; or a structured array or DataFrame with the columns of a
    CSV trace, such as key, size and time. A size is as for `-s`: "10%", 0.1, 4897 or "128MiB".

    `replay="kv"` also replays sets, deletes and TTLs, as is the default for a recording.
    """
    with _scratch() as folder:
        output = folder / "results.csv"
        chosen = {
            "policies": policies,
            "sizes": _size_texts(sizes),
            "model": model,
            "replay": replay,
        }
        call(
            "run",
            _as_paths(trace, folder),
            {**runtime_option(), **chosen, **options, "csv": output},
        )
        return read_csv(output, folder)


def label(trace: Traces, size: Sizes = "10%", **options: object) -> pd.DataFrame:
    """One row for each of CLOCK's promotions, with its features and `wasted`."""
    with _scratch() as folder:
        output = folder / "labels.csv"
        call(
            "label",
            _as_paths(trace, folder),
            {"sizes": _size_texts(size), **options, "output": output},
        )
        return read_csv(output, folder)


def train(data: Traces, output: StrPath, sizes: Sizes = None, **options: object) -> dict[str, Any]:
    """Fits a logistic regression to traces or labels, and returns its weights and quality."""
    with _scratch() as folder:
        summary = folder / "training.json"
        chosen = {"sizes": _size_texts(sizes), "output": output, "json": summary}
        call("train", _as_paths(data, folder), {**options, **chosen})
        return dict(json.loads(summary.read_text())["training"])


def report(results: Traces, output: StrPath) -> None:
    """Writes the HTML report for DataFrames from `run` or `sweep`, or for result CSVs."""
    with _scratch() as folder:
        call("report", _as_paths(results, folder), {"output": output})


def stats(trace: Trace, *, replay: Replay = None, **options: object) -> dict[str, Any]:
    """What `mlclock stats --json` gives."""
    with _scratch() as folder:
        output = folder / "stats.json"
        call("stats", _as_paths(trace, folder), {**options, "replay": replay, "json": output})
        return dict(json.loads(output.read_text()))


def score(model: StrPath, rows: npt.ArrayLike, **options: object) -> npt.NDArray[np.float32]:
    """P(wasted) for each row of features, as the simulator computes it."""
    with _scratch() as folder:
        np.savetxt(folder / "rows", np.atleast_2d(np.asarray(rows, np.float32)), "%.9g", ",")
        files = {"score": folder / "rows", "output": folder / "scores"}
        call("model", [model], {**runtime_option(), **options, **files})
        return np.array((folder / "scores").read_text().split(), dtype=np.float32)
