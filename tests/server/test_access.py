"""TLS and passwords: who gets in, and who is turned away."""

import os
import shutil
import signal
import ssl
import subprocess
from contextlib import suppress
from functools import partial

import pylibmc
import pytest
from pymemcache.client.base import Client as Pymemcache
from support.servers import AS_ROOT, Client, free_port, packet, serving, wait_for

pytestmark = pytest.mark.threads

PASSWORD = "open: sesame"
AUTH_FAILURE = 0x20


@pytest.fixture(scope="module")
def pki(tmp_path_factory):
    """Our authority signs `server`, `renewed` and `friend`; `stranger` signs itself."""
    folder = tmp_path_factory.mktemp("pki")
    signed = "-CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE"
    signed += " -addext subjectAltName=DNS:localhost,IP:127.0.0.1"
    names = {"ca": "-addext keyUsage=keyCertSign", "stranger": ""}
    for name, options in (names | dict.fromkeys(["server", "renewed", "friend"], signed)).items():
        command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2"
        command += f" -subj /CN={name} -keyout {name}.key -out {name}.pem {options}"
        subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
    return folder


def tls_options(pki, *more):
    return (
        "-Z",
        "-o",
        ",".join([f"ssl_chain_cert={pki}/server.pem,ssl_key={pki}/server.key", *more]),
    )


def context(pki, name=None, version=ssl.TLSVersion.MAXIMUM_SUPPORTED):
    tls = ssl.create_default_context(cafile=pki / "ca.pem")
    tls.maximum_version = version
    if name:
        tls.load_cert_chain(pki / f"{name}.pem", pki / f"{name}.key")
    return tls


def gets_in(port, tls):
    with suppress(OSError), Client(port, tls) as client:
        return client.ask("mg a") == "EN|"
    return False


@pytest.fixture
def passwords(tmp_path):
    path = tmp_path / "passwords"
    path.write_bytes(f"\ufeffapp:{PASSWORD}\r\n\r\n# a comment\r\nother:second".encode())
    return path


def login(user, password):
    return f"set any 0 0 {len(user) + 1 + len(password)}|{user} {password}"


def sasl(user, password, mechanism=b"PLAIN"):
    return packet(0x21, mechanism, value=f"\0{user}\0{password}".encode())


def status_of(reply):
    return int.from_bytes(reply[6:8], "big")


def say(client, request):
    client.send(f"{request}|".replace("|", "\r\n").encode())
    return client.until(b"\r\n").decode().strip()


@pytest.mark.parametrize("version", [ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3])
def test_pymemcache_over_tls_with_a_password(mlclockd, pki, passwords, version):
    items = {f"k{size}": os.urandom(size) for size in (0, 1, 8193, 16384, 100_000, 2**20)}
    with serving(mlclockd, *tls_options(pki), "-Y", passwords) as server:
        address, tls = ("127.0.0.1", server.port), context(pki, version=version)
        cache = Pymemcache(address, tls_context=tls, default_noreply=False, timeout=30)
        assert cache.set("login", f"app {PASSWORD}") and cache.set_multi(items) == []
        assert cache.get_multi([*items, "login"]) == items
        cache.close()


def test_long_pipelines_and_late_readers_over_tls(mlclockd, pki):
    value = os.urandom(450_000).hex()
    with (
        serving(mlclockd, *tls_options(pki)) as server,
        Client(server.port, context(pki)) as client,
    ):
        sets = "|".join(f"ms k{number} 5 q|{number:05}" for number in range(30_000))
        assert client.ask(f"{sets}|ms big {len(value)}|{value}") == "HD|"
        expected = f"VA 5|29999|VA {len(value)}|{value}|" * 20
        assert client.ask("|".join(["mg k29999 v|mg big v"] * 20)).split("|") == expected.split("|")


def test_plain_text_and_old_versions_are_turned_away(mlclockd, pki):
    with serving(mlclockd, *tls_options(pki, "ssl_min_version=tlsv1.3")) as server:
        with Client(server.port) as plain:
            plain.send(b"set a 0 0 1\r\nx\r\n")
            assert b"STORED" not in plain.until(None)
        assert not gets_in(server.port, context(pki, version=ssl.TLSVersion.TLSv1_2))
        with Client(server.port, context(pki)) as client:
            assert client.ask("mg a") == "EN|"
            assert int(client.stats()["ssl_handshake_errors"]) >= 2


@pytest.mark.parametrize("version", [ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3])
@pytest.mark.parametrize(
    ("mode", "admitted"),
    [(0, [None, "friend", "stranger"]), (1, [None, "friend"]), (2, ["friend"]), (3, ["friend"])],
)
def test_client_certificates(mlclockd, pki, mode, admitted, version):
    options = tls_options(pki, f"ssl_ca_cert={pki}/ca.pem,ssl_verify_mode={mode}")
    with serving(mlclockd, *options) as server:
        names = [None, "friend", "stranger"]
        assert [n for n in names if gets_in(server.port, context(pki, n, version))] == admitted


def test_each_listener_has_its_own_rules_and_sessions(mlclockd, pki):
    plain, mutual = free_port(), free_port()
    options = tls_options(pki, f"ssl_ca_cert={pki}/ca.pem,ssl_session_cache")
    listeners = f"notls:proto[ascii]:127.0.0.1:{plain},mtls:127.0.0.1:{mutual}"
    with serving(mlclockd, *options, "-l", listeners) as server:
        tls = context(pki)
        wait_for(partial(gets_in, mutual, context(pki, "friend")))
        assert gets_in(plain, None) and not gets_in(mutual, tls)
        with Client(server.port, tls) as first:
            first.ask("mg a")
            tls.wrap_socket = partial(tls.wrap_socket, session=first.socket.session)
        with Client(server.port, tls) as second:
            assert second.socket.session_reused
        assert not gets_in(mutual, tls)


def test_certificates_are_refreshed_and_a_bad_one_changes_nothing(mlclockd, pki, tmp_path):
    def shown_name():
        with Client(server.port, context(pki)) as client:
            return client.socket.getpeercert()["subject"][0][0][1]

    own = shutil.copytree(pki, tmp_path / "pki")
    with serving(mlclockd, *tls_options(own)) as server, Client(server.port, context(pki)) as old:
        shutil.copy(own / "renewed.pem", own / "server.pem")
        assert old.ask("refresh_certs").startswith(f"ERROR {own}/server.key: cannot read")
        assert shown_name() == "server"
        shutil.copy(own / "renewed.key", own / "server.key")
        assert old.ask("refresh_certs") == "OK|" and shown_name() == "renewed"
        shutil.copytree(pki, own, dirs_exist_ok=True)
        server.send_signal(signal.SIGHUP)
        wait_for(lambda: shown_name() == "server")


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ("ssl_chain_cert=missing", "missing: cannot read a certificate in PEM: No such file"),
        ("ssl_key=friend.key", "friend.key: cannot read the certificate's key"),
        ("ssl_ca_cert=ca.key", "ca.key: cannot read certificates"),
        ("ssl_ciphers=nonsense", "-o ssl_ciphers: cannot choose"),
    ],
)
def test_bad_files_stop_the_start(mlclockd, pki, option, message):
    command = [mlclockd, *AS_ROOT, "-p", str(free_port()), *tls_options(pki, option)]
    done = subprocess.run(command, cwd=pki, capture_output=True, text=True, timeout=30)
    assert done.returncode == 1 and message in done.stderr, done.stderr


def test_no_text_command_works_before_a_login(mlclockd, passwords):
    commands = "get a;gat 0 a;mg a v;mn;version;stats;flush_all;watch;shutdown;delete a;quit"
    commands += ";lru_crawler metadump all;cache_memlimit 32;add a 0 0 1;ms a 1;"
    with serving(mlclockd, "-Y", passwords, "-A") as server, Client(server.port) as client:
        for command in commands.split(";"):
            assert say(client, command) == "CLIENT_ERROR unauthenticated", command
        for user, password in [("app", "second"), ("app", PASSWORD[:-1]), ("ap", "p" + PASSWORD)]:
            assert say(client, login(user, password)) == "CLIENT_ERROR authentication failure"
        assert "too long" in say(client, "set a 0 0 2000000")
        assert say(client, login("other", "second")) == "STORED"
        stats = client.stats()
        assert (stats["auth_cmds"], stats["auth_errors"], stats["curr_items"]) == ("4", "3", "0")
        with Client(server.port) as other:
            other.send(b"get" + b" a" * 20_000)
            assert other.until(None) == b""


def test_no_binary_command_works_before_a_login(mlclockd, passwords):
    with serving(mlclockd, "-Y", passwords) as server:
        requests = [packet(opcode) for opcode in (0x08, 0x0A, 0x0B, 0x10, 0x55)]
        requests += [packet(0x09, b"a"), packet(0x11, b"a", bytes(8), b"x")]
        for failed_login in (b"", sasl("app", "wrong"), sasl("app", PASSWORD, b"CRAM-MD5")):
            for request in requests:
                with Client(server.port) as client:
                    client.send(failed_login + request + packet(0x0A))
                    replies = client.until(None).split(b"Auth failure.")
                statuses = [AUTH_FAILURE] * (1 + bool(failed_login)) + [0]
                assert [status_of(reply) for reply in replies] == statuses and not replies[-1]


def test_libmemcached_logs_in_with_sasl(mlclockd, passwords):
    environment = {**os.environ, "MEMCACHED_SASL_PWDB": str(passwords)}
    with serving(mlclockd, "-S", env=environment) as server:
        connect = partial(pylibmc.Client, [f"127.0.0.1:{server.port}"], binary=True, username="app")
        good, bad = connect(password=PASSWORD), connect(password="wrong")
        assert good.set("a", 1) and good.get("a") == 1
        with pytest.raises(pylibmc.Error):
            bad.get("a")


def test_passwords_are_reloaded_and_never_logged(mlclockd, passwords):
    def accepts(password):
        with Client(server.port) as client:
            return say(client, login("app", password)) == "STORED"

    with serving(mlclockd, "-Y", passwords, "-vv", stderr=subprocess.PIPE) as server:
        with Client(server.port) as spy:
            say(spy, login("app", PASSWORD))
            say(spy, "watch fetchers mutations connevents")
            passwords.write_text("app sesame-with-no-colon\n")
            server.send_signal(signal.SIGHUP)
            log = b""
            while b"line 1: expected USER:PASSWORD; the old passwords stay" not in log:
                log += server.stderr.readline()
            assert accepts(PASSWORD)
            passwords.write_text("app:new sesame\n")
            server.send_signal(signal.SIGHUP)
            wait_for(lambda: accepts("new sesame"))
            assert not accepts(PASSWORD)
            log += spy.until(b"\n")
            server.terminate()
            log += spy.until(None) + server.stderr.read()
        server.wait()
    assert b"failed to log in" in log and b"conn_new" in log and b"sesame" not in log


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (b"# nobody\n", "there is no line of USER:PASSWORD"),
        (b"a:b\nc:\n", "line 2: expected USER:PASSWORD"),
        ("a:b\n".encode("utf-16"), "save the file as UTF-8"),
    ],
)
def test_a_bad_file_of_passwords_stops_the_start(mlclockd, passwords, text, message):
    passwords.write_bytes(text)
    command = [mlclockd, *AS_ROOT, "-p", str(free_port()), "-Y", passwords]
    done = subprocess.run(command, capture_output=True, text=True, timeout=30)
    assert done.returncode == 1 and message in done.stderr, done.stderr
