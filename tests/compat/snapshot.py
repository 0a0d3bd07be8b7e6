"""Fills a release's folder from that release's own checkout and build. See README.md."""

import argparse
import json
import re
import shutil
import tempfile
from pathlib import Path

from compat import package
from compat.libraries import describe_library
from compat.protocols import converse, describe_stats
from compat.release import HERE, Release, run, set_times
from support import formats, traces

FLAG = re.compile(r"^  (?:(-\w),|   ) (--[\w-]+)(?: ([A-Z][\w/.]*))? ", re.M)


def describe_commands(build):
    """Each flag as its spellings, then VALUE if it takes one, or VALUE... if it may be repeated."""

    def describe(short, long, value):
        value = "VALUE..." if value in ("LIST", "FILE...") else value and "VALUE"
        return " ".join(filter(None, (short, long, value)))

    return {
        name: [describe(*flag) for flag in FLAG.findall(run(build, f"mlclock {name} -h").stdout)]
        for name in re.findall(r"^  (\w+) ", run(build, "mlclock -h").stdout, re.M)
    }


def describe_policy(text):
    """Its other names, and settings that use each parameter's default, limits and words."""
    settings = []
    for name, default, values in re.findall(r"^    (\S+)=(\S+): .* \((.*)\)$", text, re.M):
        low, high, words = re.fullmatch(
            r"(?:.* from (\S+) to ([^,]+)(?:, or )?)?(.*)", values
        ).groups()
        chosen = dict.fromkeys(filter(None, (default, low, high, *words.split("|"))))
        settings += [f"{name}={value}" for value in chosen]
    other_names = re.search(r"also called (\S+)", text)
    return {"other_names": other_names[1].split("|") if other_names else [], "settings": settings}


def describe_policies(build):
    entries = re.split(r"\n(?=\S)", run(build, "mlclock policies").stdout)
    return {entry.split()[0]: describe_policy(entry) for entry in entries}


def write_inputs(stored):
    requests = [
        (1_600_000_000 + index // 3, key + 1, size, index % 5 == 0)
        for index, (key, size) in enumerate(traces.skewed(1, 40, 200, max_size=99))
    ]
    header = "time,key,size,op\n"
    (stored / "trace.csv").write_bytes(
        formats.lines("{seconds},{key},{size},{io}", requests, header)
    )
    (stored / "access.log").write_bytes(formats.every_format(requests[:8])["clf"])
    (stored / "rows.txt").write_text(
        "0.7,0.5,0.3,1.2,1.0\n2.0,0.1,0.1,2.0,1.9\n0.7,0.9,1.5,0.4,0.2\n"
    )


def write_stored_files(release, build):
    stored = release.folder / "stored"
    shutil.rmtree(stored, ignore_errors=True)
    stored.mkdir()
    write_inputs(stored)
    converse(build, "text", release.lines("server/text.txt"), "--record", stored / "recording.csv")
    run(build, "mlclock train trace.csv -s 20%,40% -o model.onnx", stored)
    for command in release.recipes("outputs.txt").values():
        run(build, command, stored)
    set_times(stored)
    for command in release.recipes("sweeps.txt").values():
        run(build, command, stored)


def write_conversations(release, build):
    for protocol in ("text", "meta", "binary"):
        name = f"server/{protocol}.txt"
        transcript = converse(build, protocol, release.lines(name))
        (release.folder / name).write_text("\n".join(transcript) + "\n")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path, help="the release's sources, built in build/")
    checkout = parser.parse_args().checkout.resolve()
    build = checkout / "build"
    release = Release(HERE / run(build, "mlclock --version").stdout.split()[1])

    shutil.copytree(checkout / "include", release.folder / "include", dirs_exist_ok=True)
    write_conversations(release, build)
    write_stored_files(release, build)
    with tempfile.TemporaryDirectory() as site:
        package.install(checkout, build, Path(site))
        python = package.describe_package(site, release.folder / "stored")
    descriptions = {
        "flags.json": describe_commands(build),
        "policies.json": describe_policies(build),
        "server/stats.json": describe_stats(build),
        "python.json": python,
        "libraries.json": {
            name: describe_library(build / name)
            for name in ("libmlclock.so", "libmlclock-model.so")
        },
    }
    for name, description in descriptions.items():
        (release.folder / name).write_text(json.dumps(description, indent=1) + "\n")


if __name__ == "__main__":
    main()
