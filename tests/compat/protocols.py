"""Conversations with the server, as lines of text that are the same on every run.

A CAS value in a reply is shown as <cas>. In a request, <cas> stands for the last one that was seen.
"""

import re
import struct

from support.servers import Client, packet, serving

HEADER = struct.Struct(">BBHBBHIIQ")
NOOP, VERSION = 0x0A, 0x0B
CAS_IN_TEXT = re.compile(r"(VALUE \S+ \d+ \d+ |(?:HD|VA \d+)(?: [^ |]+)* c)(\d+)")
STATS_GROUPS = ("", "settings", "slabs", "sizes", "items", "conns")


class TextSession:
    """The text and meta protocols, with | for each line ending."""

    def __init__(self, client):
        self.client = client
        self.cas = "0"

    def hide_cas(self, match):
        self.cas = match[2]
        return f"{match[1]}<cas>"

    def ask(self, request):
        reply = self.client.ask(request.replace("<cas>", self.cas))
        return re.sub(r"VERSION [\d.]+", "VERSION <version>", CAS_IN_TEXT.sub(self.hide_cas, reply))


class BinarySession:
    """A packet is its opcode, then NAME=VALUE for each part that it has. Numbers are in hex."""

    def __init__(self, client):
        self.client = client
        self.cas = 0

    def encode(self, request):
        opcode, *words = request.split()
        parts = dict(word.split("=") for word in words)
        return packet(
            int(opcode, 16),
            key=parts.get("key", "").encode(),
            extras=bytes.fromhex(parts.get("extras", "")),
            value=parts.get("value", "").encode(),
            cas=self.cas if "cas" in parts else 0,
            opaque=int(parts.get("opaque", "0"), 16),
        )

    def decode(self, reply):
        while reply:
            magic, opcode, key_bytes, extra_bytes, _, status, body_bytes, opaque, cas = (
                HEADER.unpack_from(reply)
            )
            assert magic == 0x81
            body, reply = reply[HEADER.size :][:body_bytes], reply[HEADER.size + body_bytes :]
            value = body[extra_bytes + key_bytes :]
            if opcode == VERSION:
                value = re.sub(rb"^[\d.]+", b"<version>", value)
            self.cas = cas or self.cas
            parts = {
                "status": status and f"{status:02x}",
                "key": body[extra_bytes:][:key_bytes].decode(),
                "extras": body[:extra_bytes].hex(),
                "value": repr(value)[2:-1],
                "opaque": opaque and f"{opaque:x}",
                "cas": cas and "<cas>",
            }
            yield " ".join([f"{opcode:02x}", *(f"{k}={v}" for k, v in parts.items() if v)])

    def ask(self, request):
        """A no-op follows the request, so that a quiet command's silence can be seen."""
        end = packet(NOOP, magic=0x81)
        self.client.send(self.encode(request) + packet(NOOP))
        reply = self.client.until(end)
        assert reply.endswith(end)
        return " | ".join(self.decode(reply.removesuffix(end)))


def converse(build, protocol, lines, *options):
    """Sends the lines that start with >, and returns each of them followed by its reply."""
    transcript = []
    with serving(build / "mlclockd", *options) as server, Client(server.port) as client:
        session = BinarySession(client) if protocol == "binary" else TextSession(client)
        for line in lines:
            if line.startswith(">"):
                transcript += [line, f"< {session.ask(line[2:])}".rstrip()]
    return transcript


def read_stats(client, group):
    *lines, end, _ = client.ask(f"stats {group}".strip()).split("|")
    assert end == "END", f"stats {group}"
    return dict(re.fullmatch(r"STAT (\S+) (.*)", line).groups() for line in lines)


def kind_of(value):
    return "count" if value.isdigit() else "real" if re.fullmatch(r"\d+\.\d+", value) else "text"


def describe_stats(build, groups=STATS_GROUPS):
    """The kind of each name in each group."""
    with serving(build / "mlclockd") as server, Client(server.port) as client:
        return {
            group: {name: kind_of(value) for name, value in read_stats(client, group).items()}
            for group in groups
        }
