import bz2
import gzip
import lzma
import subprocess

import pytest
from support import traces

REQUESTS = traces.skewed(1, 500, 20_000)
BINARY = traces.oracle_general(REQUESTS)
TEXT = "".join(f"{key}\n" for key, _ in REQUESTS).encode()


def zstd(data):
    return subprocess.run(["zstd", "-c"], input=data, capture_output=True, check=True).stdout


PACKERS = [gzip.compress, lzma.compress, bz2.compress, zstd]


def counts(mlclock, trace, *options, **more):
    row = mlclock.row(trace, "-p", "lru", "-s", 50, *options, **more)
    return row["requests"], row["misses"]


@pytest.mark.parametrize("pack", PACKERS)
@pytest.mark.parametrize("data", [BINARY, TEXT], ids=["binary", "text"])
def test_packed_and_joined_files_read_as_plain_ones(mlclock, tmp_path, pack, data):
    packed = pack(data[:1001]) + pack(data[1001:])
    (tmp_path / "trace.csv").write_bytes(packed)
    expected = counts(mlclock, "-", stdin=BINARY)
    assert counts(mlclock, tmp_path / "trace.csv") == counts(mlclock, "-", stdin=packed) == expected


@pytest.mark.parametrize("pack", PACKERS)
@pytest.mark.parametrize("missing", [1, 5000])
def test_a_cut_stream_is_an_error_with_its_offset(mlclock, tmp_path, pack, missing):
    packed = pack(BINARY)[:-missing]
    (tmp_path / "cut").write_bytes(packed)
    error = mlclock.error("run", tmp_path / "cut", "-p", "lru", "-s", 50)
    assert f"cut: byte {len(packed)}: " in error and "cut short" in error


@pytest.mark.parametrize("pack", PACKERS)
def test_a_flipped_bit_is_caught(mlclock, pack):
    packed = bytearray(pack(BINARY))
    packed[len(packed) * 9 // 10] ^= 4
    options = ("--format", "oracleGeneral", "-p", "lru", "-s", 50)
    assert "data is damaged" in mlclock.error("run", "-", *options, stdin=bytes(packed))


@pytest.mark.threads
def test_a_cut_record_is_an_error_with_its_offset(mlclock, tmp_path):
    (tmp_path / "cut").write_bytes(BINARY[:-5])
    error = mlclock.error("run", tmp_path / "cut", "-p", "lru", "-s", 50, "--csv", "-")
    assert f"cut: byte {len(BINARY) - 24}: " in error and "19 bytes of 24" in error


@pytest.mark.parametrize("data", [b"", b"\n\n", gzip.compress(b""), b"\xef\xbb\xbf"])
def test_an_empty_trace_is_an_error(mlclock, data):
    assert "stdin: the trace holds no requests" in mlclock.error("run", "-", stdin=data)


def test_requests_of_size_0_are_dropped_and_counted(mlclock):
    data = traces.oracle_general([(1, 0)] * 9000 + [(2, 5), (3, 0), (2, 5)])
    done = mlclock("run", "-", "--ignore-size", "-p", "lru", "-s", 1, stdin=data)
    assert "9,001" in done.stderr and "size 0" in done.stderr and " 2 requests" in done.stdout


def test_keys_are_text(mlclock):
    keys = ["7", "07", "0x7", "7.0", "+7", str(2**64 + 7), "k" * 500_000 + "a", "k" * 500_000 + "b"]
    assert counts(mlclock, "-", stdin="\n".join(keys * 2)) == (16, 8)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_text_reads_alike_however_it_was_saved(mlclock, encoding, ending):
    text = ending.join(["café", "cafè", "", "*", "café ", "cafè"])
    assert counts(mlclock, "-", stdin=text.encode(encoding)) == (4, 2)
