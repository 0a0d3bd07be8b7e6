"""Many traces, on any executor."""

import hashlib
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor, as_completed
from contextlib import ExitStack
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from ._bridge import InputError, StrPath, UsageError, processor_count
from ._commands import Names, Sizes, read_csv, run


class SweepWarning(UserWarning):
    """Some traces of a sweep failed."""


def _stamp(path: object) -> tuple[int, int] | None:
    if not isinstance(path, str | os.PathLike) or not os.path.isfile(path):
        return None
    return os.stat(path).st_size, os.stat(path).st_mtime_ns


def _part_name(trace: str, settings: Mapping[str, object]) -> str:
    """Changes with anything that could change the rows, so that no stale part is ever reused."""
    files: list[object] = [trace]
    for value in (settings.get("model"), settings.get("plugin")):
        files += value if isinstance(value, list | tuple) else [value]
    described = version("mlclock"), trace, sorted(settings.items()), list(map(_stamp, files))
    return hashlib.sha256(repr(described).encode()).hexdigest()[:32] + ".csv"


def _save(rows: pd.DataFrame, path: Path) -> None:
    guarded = rows.assign(trace=rows["trace"].str.replace(r"^(?='*[=+\-@\t\r])", "'", regex=True))
    guarded.to_csv(path.with_suffix(".tmp"), index=False, errors="surrogateescape")
    os.replace(path.with_suffix(".tmp"), path)


def _collect(
    futures: Mapping[Future[pd.DataFrame], str],
    parts: Mapping[str, Path],
    done: dict[str, pd.DataFrame],
) -> dict[str, str]:
    """Returns the failures. Bad usage would fail every trace alike, so that is raised."""
    failures = {}
    try:
        for future in as_completed(futures):
            trace = futures[future]
            error = future.exception()
            if isinstance(error, UsageError):
                raise error
            if error:
                failures[trace] = str(error) or repr(error)
                continue
            done[trace] = future.result()
            if parts:
                _save(done[trace], parts[trace])
    finally:
        for future in futures:
            future.cancel()
    return failures


def sweep(
    traces: Iterable[StrPath],
    policies: Names = None,
    sizes: Sizes = None,
    *,
    executor: Executor | None = None,
    checkpoint: StrPath | None = None,
    **options: object,
) -> pd.DataFrame:
    """Runs each trace as one task, and returns all the rows in the order of the traces.

    Workers must see the traces at the same paths. With `checkpoint`, a folder, each trace's rows
    are saved as they arrive, and a later call takes them from there. A trace that fails gives a
    SweepWarning, and its message is in the result's `attrs["failures"]`.
    """
    if isinstance(traces, str | os.PathLike):
        raise UsageError("give a list of traces")
    paths: Sequence[str] = list(dict.fromkeys(os.fspath(trace) for trace in traces))
    settings = {"policies": policies, "sizes": sizes, **options}
    parts = {}
    if checkpoint is not None:
        Path(checkpoint).mkdir(parents=True, exist_ok=True)
        parts = {path: Path(checkpoint) / _part_name(path, settings) for path in paths}
    done = {path: read_csv(part) for path, part in parts.items() if part.exists()}

    with ExitStack() as stack:
        pool = executor or stack.enter_context(ThreadPoolExecutor(processor_count()))
        # The executor spreads the work, so each task keeps to one thread unless told otherwise.
        task = {"threads": 1, **settings}
        futures = {pool.submit(_run_task, path, task): path for path in paths if path not in done}
        failures = _collect(futures, parts, done)

    if not done:
        raise InputError(next(iter(failures.values()), "there are no traces"))
    if failures:
        message = (
            f"{len(failures)} of {len(paths)} traces failed, first {next(iter(failures.values()))}"
        )
        warnings.warn(message, SweepWarning, stacklevel=2)
    rows = pd.concat([done[path] for path in paths if path in done], ignore_index=True)
    rows.attrs["failures"] = failures
    return rows


def _run_task(trace: str, settings: Mapping[str, Any]) -> pd.DataFrame:
    return run(trace, **settings)
