"""What the shared libraries show to the dynamic linker."""

import re
import subprocess


def output(*command):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def describe_library(path):
    return {
        "soname": re.search(r"SONAME\s+(\S+)", output("objdump", "-p", path))[1],
        "symbols": output("nm", "-D", "--defined-only", "-j", path).split(),
    }
