"""Describes the Python package, in an interpreter of its own.

The package is put together from a checkout and its build, which is far quicker than a wheel.
"""

import inspect
import json
import os
import shutil
import subprocess
import sys


def install(checkout, build, site):
    shutil.copytree(checkout / "python/mlclock", site / "mlclock")
    shutil.copy(build / "libmlclock_python.so", site / "mlclock")
    version = subprocess.check_output([build / "mlclock", "--version"], text=True).split()[1]
    metadata = site / f"mlclock-{version}.dist-info/METADATA"
    metadata.parent.mkdir()
    metadata.write_text(f"Metadata-Version: 2.1\nName: mlclock\nVersion: {version}\n")


def describe_package(site, folder):
    """Runs this file among the stored files in `folder`."""
    environment = {**os.environ, "PYTHONPATH": str(site)}
    return json.loads(
        subprocess.check_output([sys.executable, __file__], cwd=folder, env=environment)
    )


def describe_parameters(function):
    """Each as "KIND NAME" or "KIND NAME=DEFAULT"."""
    return [
        f"{each.kind.name.lower()} {each.name}"
        + ("" if each.default is each.empty else f"={each.default!r}")
        for each in inspect.signature(function).parameters.values()
    ]


def describe_table(table):
    return [f"{name} {dtype.kind}" for name, dtype in table.dtypes.items()]


def main():
    import mlclock

    public = {name: getattr(mlclock, name) for name in mlclock.__all__}
    classes = {name: each for name, each in public.items() if inspect.isclass(each)}
    functions = {name: each for name, each in public.items() if inspect.isfunction(each)}
    swept = mlclock.sweep(["trace.csv"], ["lru", "clock"], [400], checkpoint="checkpoint")
    description = {
        "classes": {name: [c.__name__ for c in each.__mro__[1:]] for name, each in classes.items()},
        "functions": {name: describe_parameters(each) for name, each in functions.items()},
        "tables": {
            "run": describe_table(mlclock.run("recording.csv", "lru", 2, ignore_size=True)),
            "label": describe_table(mlclock.label("converted.bin", "20%")),
        },
        "keys": {
            "stats": list(mlclock.stats("converted.bin")),
            "train": list(mlclock.train("labels.csv", os.devnull)),
            "sweep": list(swept.attrs),
            "module": [name for name in dir(mlclock) if name == "__version__"],
        },
        "swept_misses": swept["misses"].tolist(),
    }
    json.dump(description, sys.stdout)


if __name__ == "__main__":
    main()
