"""Replay cache traces, and learn which of CLOCK's promotions to skip.

Every function runs the same C code as the `mlclock` command. Further keyword arguments are that
command's options, with `_` for `-`: `ignore_size=True`, `warmup=1000`, `format="be32"`.
"""

from importlib.metadata import version

from ._bridge import Error, InputError, UsageError
from ._commands import label, report, run, score, stats, train
from ._export import export
from ._sweep import SweepWarning, sweep

__version__ = version("mlclock")
__all__ = [
    "Error",
    "InputError",
    "SweepWarning",
    "UsageError",
    "export",
    "label",
    "report",
    "run",
    "score",
    "stats",
    "sweep",
    "train",
]
