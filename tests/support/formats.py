"""One list of requests, written in every format."""

import struct
import time

from . import traces

# (seconds, key, size, is a write)
REQUESTS = [
    (1_600_000_000 + index // 3, key + 1, 512 * (key % 7 + 1), False)
    for index, (key, _) in enumerate(traces.skewed(1, 60, 400))
]
LCS_MAGIC = struct.pack("<Q", 0x123456789ABCDEF0)


def lines(template, requests, header=""):
    def line(index, seconds, key, size, is_write):
        date = time.strftime("%d/%b/%Y:%H:%M:%S +0100", time.gmtime(seconds + 3600))
        return template.format(
            **locals(),
            value=size - 8,
            filetime=(seconds + 11_644_473_600) * 10**7,
            op="set" if is_write else "get",
            io="Write" if is_write else "Read",
        )

    return (header + "".join(line(i, *each) + "\n" for i, each in enumerate(requests))).encode()


def lcs(requests, version):
    header = (LCS_MAGIC + struct.pack("<QQQ", version, 1, len(requests))).ljust(8184, b"\0")
    features = bytes(4 * (2 ** (version - 4))) if version > 3 else b""

    def record(seconds, key, size, is_write):
        op = (13 if is_write else 12) | 5 << 8
        if version == 1:
            return struct.pack("<IQIq", seconds, key, size, -1)
        if version == 2:
            return struct.pack("<IQIIq", seconds, key, size, op, -1)
        return struct.pack("<IQqIIq", seconds, key, size, op, 0, -1) + features

    return header + LCS_MAGIC + b"".join(record(*each) for each in requests)


def vscsi(requests, version):
    def record(seconds, key, size, is_write):
        command, microseconds = 0x2A if is_write else 0x28, seconds * 10**6 + 7
        if version == 1:
            return struct.pack("<IIIHHQQ", 9, size, 1, command, 0x100, key, microseconds)
        return struct.pack("<HHIIIQQQ", command, 0x200, 9, size, 1, key, microseconds, 55)

    return b"".join(record(*each) for each in requests)


def every_format(requests=REQUESTS):
    """By name; what follows a space only tells editions apart."""
    return {
        "oracleGeneral": b"".join(traces.RECORD.pack(*each[:3], -1) for each in requests),
        **{f"lcs {version}": lcs(requests, version) for version in range(1, 9)},
        **{f"vscsi {version}": vscsi(requests, version) for version in (1, 2)},
        "be32": b"".join(struct.pack(">I", each[1]) for each in requests),
        "be64": b"".join(struct.pack(">Q", each[1]) for each in requests),
        "text": lines("user:{key}", requests),
        "csv": lines("{io},{size},{seconds}.25,{key}", requests, "op,Size,timestamp,obj_id\n"),
        "csv tabs": lines("/p/{key}\t{size}\t{seconds}000", requests, "url\tbytes\ttime\n"),
        "twitter": lines("{seconds},k,{key},8,{value},3,{op},0", requests),
        "meta-kv": lines(
            "{seconds},a{key},8,{op},1,{value},0",
            requests,
            "op_time,key,key_size,op,op_count,size,ttl\n",
        ),
        "msr": lines("{filetime},web,0,{io},{key}000,{size},77", requests),
        "arc": lines("{key} 1 0 {index}", requests),
        "webcachesim": lines("{seconds} {key} {size}", requests),
        "webcachesim lrb": lines("{seconds}\t{key}\t{size}\t{key}", requests),
        "squid": lines(
            "{seconds}.120    4 192.0.2.1 TCP_MISS/200 {size} GET http://a.test/p/{key} - NONE/- -",
            requests,
        ),
        "clf": lines(
            '192.0.2.1 - - [{date}] "GET /p/{key} HTTP/1.1" 200 {size} "-" "x y"', requests
        ),
    }
