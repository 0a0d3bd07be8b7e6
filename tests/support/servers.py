"""Servers on loopback that a test starts and stops, and a bare client for them."""

import json
import os
import socket
import struct
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

AS_ROOT = ("-u", "root") if os.geteuid() == 0 else ()


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Client:
    def __init__(self, address, tls=None):
        is_port = isinstance(address, int)
        self.socket = socket.socket(socket.AF_INET if is_port else socket.AF_UNIX)
        self.socket.settimeout(30)
        try:
            if tls:
                self.socket = tls.wrap_socket(self.socket, server_hostname="localhost")
            self.socket.connect(("127.0.0.1", address) if is_port else str(address))
        except OSError:
            self.socket.close()
            raise
        if is_port:
            self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.send = self.socket.sendall

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.socket.close()

    def until(self, ending):
        """What arrives up to that ending, or until the server closes the connection."""
        reply = bytearray()
        try:
            while not (ending and reply.endswith(ending)) and (more := self.socket.recv(1 << 20)):
                reply += more
        except ConnectionResetError:
            pass
        return bytes(reply)

    def ask(self, request):
        """Text commands, with | for each line ending."""
        self.send(f"{request}|mn|".replace("|", "\r\n").encode())
        return self.until(b"MN\r\n").removesuffix(b"MN\r\n").decode().replace("\r\n", "|")

    def ask_binary(self, request):
        """Binary packets. A no-op marks the end of their replies."""
        self.send(request + packet(0xA, opaque=9))
        last = packet(0xA, opaque=9, magic=0x81)
        return self.until(last).removesuffix(last)

    def stats(self, group=""):
        return dict(
            line.split(maxsplit=2)[1:] for line in self.ask(f"stats {group}").split("|")[:-2]
        )


def packet(opcode, key=b"", extras=b"", value=b"", cas=0, opaque=0, magic=0x80):
    body = extras + key + value
    lengths = len(key), len(extras), 0, 0, len(body)
    return struct.pack(">BBHBBHIIQ", magic, opcode, *lengths, opaque, cas) + body


def memory_mib(process, name="VmRSS"):
    return int(Path(f"/proc/{process.pid}/status").read_text().split(name)[1].split()[1]) / 1024


def wait_for(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def listens(address):
    try:
        with Client(address):
            return True
    except OSError:
        return False


@contextmanager
def running(command, address, status=0, **popen):
    """Ends it with SIGTERM, and checks the exit status, which is where a sanitizer would show."""
    with subprocess.Popen(list(map(str, command)), **popen) as process:
        try:
            wait_for(lambda: process.poll() is not None or listens(address))
            assert process.poll() is None
            process.port = address
            yield process
        finally:
            process.terminate()
            process.wait(60)
    assert status is None or process.returncode == status


def serving(program, *options, **popen):
    port = free_port()
    return running([program, *AS_ROOT, "-l", "127.0.0.1", "-p", port, *options], port, **popen)


def look_aside(server, trace, value_bytes, connections=1, depth=1):
    """Replays a trace of reads with the benchmarks' client, and gives its counts."""
    program = Path(server.args[0]).with_name("server_bench")
    command = map(str, (program, server.port, trace, value_bytes, connections, depth))
    return json.loads(subprocess.run(list(command), check=True, stdout=subprocess.PIPE).stdout)
