"""Calls into the C library."""

import ctypes
import importlib.util
import logging
import os
import threading
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path

StrPath = str | os.PathLike[str]

_BAD_ARGUMENT, _NO_MEMORY = 1, 4
_MESSAGE_BYTES = 1024
_Notice = ctypes.CFUNCTYPE(None, ctypes.c_char_p)
_log = logging.getLogger("mlclock")


class Error(Exception):
    """A call failed. The message names the file, the place and the cause."""


class UsageError(Error, ValueError):
    """A policy, size or option makes no sense."""


class InputError(Error):
    """A trace or model is missing or damaged, or an output could not be written."""


@cache
def _library() -> ctypes.CDLL:
    return ctypes.CDLL(str(Path(__file__).with_name("libmlclock_python.so")))


def processor_count() -> int:
    """The processors that this process may run on, or its CPU quota if that is less."""
    return int(_library().mlc_python_processor_count())


def runtime_option() -> dict[str, object]:
    """Points the library at this interpreter's ONNX Runtime, without importing it."""
    spec = importlib.util.find_spec("onnxruntime")
    if spec is None or spec.origin is None or "MLCLOCK_ONNXRUNTIME" in os.environ:
        return {}
    return {"onnxruntime": Path(spec.origin).parent / "capi"}


def _words(options: Mapping[str, object]) -> Iterable[str]:
    for name, value in options.items():
        flag = "--" + name.replace("_", "-")
        if value is True:
            yield flag
        elif isinstance(value, Iterable) and not isinstance(value, str):
            yield from (f"{flag}={item}" for item in value)
        elif value is not None and value is not False:
            yield f"{flag}={value}"


def _log_notice(notice: bytes) -> None:
    """How a trace was read is routine; anything else, such as lines left out, should be seen."""
    is_routine = b": read as " in notice or notice.startswith(b"Labelled")
    _log.log(logging.INFO if is_routine else logging.WARNING, "%s", os.fsdecode(notice))


def call(command: str, operands: Iterable[StrPath], options: Mapping[str, object]) -> None:
    """Runs a command on a thread of its own, so that this one can take Ctrl-C and cancel it."""
    words = [os.fsencode(word) for word in (command, *_words(options), "--", *operands)]
    if any(b"\0" in word for word in words):
        raise UsageError("an argument holds a null character")
    argv = (ctypes.c_char_p * (len(words) + 1))(*words)
    notice = _Notice(_log_notice)
    cancelled, message = ctypes.c_bool(False), ctypes.create_string_buffer(_MESSAGE_BYTES)
    run, statuses, done = _library().mlc_python_run, [], threading.Event()

    def work() -> None:
        try:
            statuses.append(run(len(words), argv, notice, ctypes.byref(cancelled), message))
        finally:
            done.set()

    threading.Thread(target=work, daemon=True).start()
    try:
        while not done.wait(0.1):
            pass
    except BaseException:
        cancelled.value = True
        done.wait()
        raise
    if statuses[0]:
        kinds = {_BAD_ARGUMENT: UsageError, _NO_MEMORY: MemoryError}
        raise kinds.get(statuses[0], InputError)(os.fsdecode(message.value))
