"""Turns a released header into C that compiles only if today's header agrees with it.

The released structs and enums are defined again under other names, and compared with today's by
static assertions. Functions are declared again as they were, which is an error if a type has
changed. One compiler lays out both sides, so the checks hold on any target.
"""

import re

# The simulator owns these, and sim.h says that they may gain fields at the end.
MAY_GROW = {"mlc_plugin", "mlc_sim_request", "mlc_sim_cache"}

STRUCT = re.compile(r"typedef struct (\w+) \{(.*?)\} \1;", re.S)
ENUM = re.compile(r"\benum (\w*) ?\{(.*?)\}", re.S)
FIELD = re.compile(r"\(\*(\w+)\)\(.*?\);|(\w+)(?:\[\d+\])?[,;]", re.S)
FUNCTION = re.compile(r"^(?!static)\w[\w *]*?\b(mlc_\w+)\([^{;]*\);", re.M)
INLINE_FUNCTION = re.compile(r"^static inline ([^{]*?\b(mlc_\w+)\([^{]*\)) \{", re.M)
VARIABLE = re.compile(r"\bextern [\w ]+ (mlc_\w+);")


def read_headers(*paths):
    """Their text, without comments."""
    return re.sub(r"/\*.*?\*/", "", "".join(path.read_text() for path in paths), flags=re.S)


def require(condition, subject):
    return f'_Static_assert({condition}, "{subject} has changed");'


def struct_checks(name, body):
    old = f"struct released_{name}"
    yield f"{old} {{{body}}};"
    relation = ">=" if name in MAY_GROW else "=="
    yield require(f"sizeof({name}) {relation} sizeof({old})", f"the size of {name}")
    yield require(f"_Alignof({name}) == _Alignof({old})", f"the alignment of {name}")
    for field in map("".join, FIELD.findall(body)):
        if field != "reserved":
            offsets = f"offsetof({name}, {field}) == offsetof({old}, {field})"
            types = f"__typeof__(&(({name} *)0)->{field}), __typeof__(&(({old} *)0)->{field})"
            yield require(offsets, f"the offset of {name}.{field}")
            yield require(f"__builtin_types_compatible_p({types})", f"the type of {name}.{field}")


def enum_checks(name, body):
    tag = name and f"released_{name}"
    yield f"enum {tag} {{{body.replace('MLC_', 'RELEASED_MLC_')}}};"
    if name:
        yield require(f"sizeof({name}) == sizeof(enum {tag})", f"the size of {name}")
    for constant in re.findall(r"(MLC_\w+) =", body):
        yield require(f"(int){constant} == (int)RELEASED_{constant}", constant)


def declaration_checks(name, declaration):
    """The name is used first, since declaring it again would hide that it had been removed."""
    yield f"__typeof__({name}) *released_{name};"
    yield declaration


def layout_checks(header):
    text = read_headers(header)
    lines = [f"#include <mlclock/{header.name}>", "#include <stddef.h>"]
    for name, body in STRUCT.findall(text):
        lines += struct_checks(name, body)
    for name, body in ENUM.findall(text):
        lines += enum_checks(name, body)
    for match in (*FUNCTION.finditer(text), *VARIABLE.finditer(text)):
        lines += declaration_checks(match[1], match[0])
    for prototype, name in INLINE_FUNCTION.findall(text):
        lines += declaration_checks(name, f"{prototype};")
    return "\n".join(lines) + "\n"
