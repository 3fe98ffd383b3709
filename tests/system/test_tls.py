"""TLS on each port: whom it turns away, what the settings change, and renewal."""

import contextlib
import hmac
import os
import random
import resource
import shutil
import socket
import ssl
import struct

import pytest
import redis

from support.replication import follow, syncs, wait_until_level
from support.resp import Connection, encode
from support.servers import ADMIN_OFFSET, BIN, BUS_OFFSET, clusterctl, free_port, run, wait_for

HTTP2_PREFACE = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\0\0\0\4\0\0\0\0\0"
# What makes each port answer.
OPENINGS = {0: b"PING\r\n", ADMIN_OFFSET: HTTP2_PREFACE, BUS_OFFSET: b"\2\0\0\0\x0a\0"}
LARGEST_GREETING = b"\x16\3\1\0\4\1\1\xff\xff"  # Only its heading.


@contextlib.contextmanager
def dialled(port, context, **options):
    with socket.create_connection(("127.0.0.1", port), 20) as plain:
        with context.wrap_socket(plain, server_hostname="shoal", **options) as link:
            yield link


def answers(server, offset, context, **options):
    try:
        with dialled(server.port + offset, context, **options) as link:
            link.sendall(OPENINGS[offset])
            return link.recv(100) != b""
    except (ssl.SSLError, ConnectionError):
        return False


def name_in_certificate(port, context):
    with dialled(port, context) as link:
        return link.getpeercert()["subject"][0][0][1]


@pytest.fixture
def start(start_members, group, over_tls):
    """Gives a node or a sentinel, and the offsets of its ports."""
    def start(program, **settings):
        if program == "sentinel":
            return group.add_sentinel(quorum=None, **{**over_tls, **settings}), [0, ADMIN_OFFSET]
        return start_members(1, **{**over_tls, **settings})[0], list(OPENINGS)

    return start


@pytest.mark.parametrize("program", ["node", "sentinel"])
def test_each_port_turns_away_strangers_and_plain_text(start, certificates, program):
    server, offsets = start(program)
    for offset in offsets:
        verdicts = {name: answers(server, offset, certificates.context(name))
                    for name in ("client", None, "foreign", "expired")}
        assert verdicts == {"client": True, None: False, "foreign": False, "expired": False}, offset
        with socket.create_connection(("127.0.0.1", server.port + offset), 20) as plain:
            plain.sendall(OPENINGS[offset] * 2)
            with contextlib.suppress(ConnectionResetError):
                assert plain.recv(100)[:1] in (b"", b"\x15")  # An alert, at most.
    wait_for(lambda: "peer did not return a certificate" in server.log)


@pytest.mark.parametrize("setting, admitted", [("no", {None, "foreign"}), ("optional", {None})])
def test_the_bus_needs_a_certificate_even_if_clients_do_not(start, certificates, setting, admitted):
    node, _ = start("node", tls_auth_clients=setting)
    for offset, expected in ((0, admitted), (ADMIN_OFFSET, admitted), (BUS_OFFSET, set())):
        assert expected == {name for name in (None, "foreign")
                            if answers(node, offset, certificates.context(name))}

    anonymous = certificates.context(None)
    with dialled(node.port, anonymous) as link:
        link.sendall(b"PING\r\n"), link.recv(100)
        session = link.session
    with dialled(node.port, anonymous, session=session) as link:
        assert link.session_reused
    assert not answers(node, BUS_OFFSET, anonymous, session=session)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("setting, versions", [
    ("", {"TLSv1_2", "TLSv1_3"}), ("TLSv1.3", {"TLSv1_3"}), ("TLSv1.1 TLSv1.2", {"TLSv1_2"})])
def test_every_port_follows_tls_protocols(start, certificates, setting, versions):
    node, offsets = start("node", tls_protocols=setting, tls_ciphers="DEFAULT:@SECLEVEL=0")
    for version in ("TLSv1_1", "TLSv1_2", "TLSv1_3"):
        context = certificates.context()
        context.set_ciphers("DEFAULT:@SECLEVEL=0")
        context.minimum_version = context.maximum_version = ssl.TLSVersion[version]
        assert {answers(node, offset, context) for offset in offsets} == {version in versions}


def test_settings_choose_ciphers_and_sessions(start, certificates):
    weak, strong = "ECDHE-ECDSA-AES128-GCM-SHA256", "ECDHE-ECDSA-AES256-GCM-SHA384"
    node, _ = start("node", tls_ciphers=f"{weak}:{strong}", tls_session_caching="no",
                    tls_ciphersuites="TLS_CHACHA20_POLY1305_SHA256")
    context = certificates.context()

    def negotiated():
        with dialled(node.port, context) as link:
            link.sendall(b"PING\r\n"), link.recv(100)
            return link.cipher()[0], link.session.has_ticket

    assert negotiated() == ("TLS_CHACHA20_POLY1305_SHA256", False)
    context.maximum_version = ssl.TLSVersion.TLSv1_2
    context.set_ciphers(f"{strong}:{weak}")
    assert negotiated() == (strong, False)
    node("CONFIG", "SET", "tls-prefer-server-ciphers", "yes", "tls-session-caching", "yes")
    assert negotiated() == (weak, True)


def test_an_encrypted_key_and_a_folder_of_authorities(start, certificates, tmp_path):
    certificates.openssl("pkey", "-in", "server.key", "-aes256", "-passout", "pass:sesame",
                         "-out", tmp_path / "key")
    (tmp_path / "trusted").mkdir()
    shutil.copy(certificates.authority, tmp_path / "trusted")
    certificates.openssl("rehash", tmp_path / "trusted")
    node, _ = start("node", tls_key_file=tmp_path / "key", tls_key_file_pass="sesame",
                    tls_ca_cert_file="", tls_ca_cert_dir=tmp_path / "trusted")
    assert "as the key of" in node("CONFIG", "SET", "tls-key-file-pass", "wrong")
    assert node("PING") == "PONG" and not answers(node, 0, certificates.context("foreign"))


@pytest.mark.parametrize("program", ["shoal-node", "shoal-sentinel"])
@pytest.mark.parametrize("name, value, cause", [
    ("tls-cert-file", "", "TLS needs `tls-cert-file` and `tls-key-file`"),
    ("tls-cert-file", "none.crt", "cannot use 'none.crt' as a certificate: No such file"),
    ("tls-cert-file", "server.key", "cannot use 'server.key' as a certificate"),
    ("tls-key-file", "client.key", "as the key of 'server.crt': key values mismatch"),
    ("tls-ca-cert-file", "", "need `tls-ca-cert-file` or `tls-ca-cert-dir`"),
    ("tls-ca-cert-file", "ca.key", "cannot use 'ca.key' as the authorities' certificates"),
    ("tls-ca-cert-dir", ".", "has no certificates that `openssl rehash` has named"),
    ("tls-client-cert-file", "client.crt", "'client.crt' needs its key too"),
    ("tls-dh-params-file", "ca.crt", "as Diffie-Hellman parameters"),
    ("tls-ciphers", "nope", "cannot use 'nope' as ciphers"),
    ("tls-protocols", "TLSv1.1", "TLSv1.2 is the oldest that is used"),
    ("port", "7001", "`port` and `tls-port` are both 7001"),
])
def test_what_is_wrong_is_named_before_the_start(certificates, program, name, value, cause):
    checked = run(BIN / program, "--check-config", "--dir", certificates.folder, "--tls-port", 7001,
                  "--tls-cert-file", "server.crt", "--tls-key-file", "server.key",
                  "--tls-ca-cert-file", "ca.crt", f"--{name}", value)
    assert checked.returncode == 1 and cause in checked.stderr


@pytest.mark.parametrize("program", ["node", "sentinel"])
def test_renewed_files_are_taken_up_and_broken_ones_are_not(start, certificates, tmp_path, program):
    files = [tmp_path / "own.crt", tmp_path / "own.key"]
    list(map(shutil.copy, certificates.files("server"), files))
    server, offsets = start(program, tls_cert_file=files[0], tls_key_file=files[1])
    older = server.connect()

    def names():
        return {name_in_certificate(server.port + offset, server.tls) for offset in offsets}

    shutil.copy(certificates.files("renewed")[0], files[0])
    wait_for(lambda: "the old ones stay in use" in server.log)
    assert names() == {"server"}
    shutil.copy(certificates.files("renewed")[1], files[1])
    wait_for(lambda: names() == {"renewed"})
    assert older("PING") == "PONG"


def test_config_set_renews_at_once_or_changes_nothing(start, certificates):
    node, _ = start("node")
    certificate, key = certificates.files("renewed")
    assert "key values mismatch" in node("CONFIG", "SET", "tls-cert-file", certificate)
    assert name_in_certificate(node.port, node.tls) == "server"
    assert node("CONFIG", "SET", "tls-cert-file", certificate, "tls-key-file", key) == "OK"
    assert name_in_certificate(node.port, node.tls) == "renewed"


def test_handshakes_that_hang_are_ended_and_hold_nobody_up(start):
    ports = []
    for server, offsets in (start("node", cluster_node_timeout=600000), start("sentinel")):
        ports += [(server, offset) for offset in offsets]
    before = {server: server.memory() for server, _ in ports}
    with contextlib.ExitStack() as stack:
        links = [stack.enter_context(socket.create_connection(("127.0.0.1", server.port + offset)))
                 for server, offset in ports for _ in range(100)]
        for link in links[::2]:
            link.sendall(LARGEST_GREETING)
        assert all(answers(server, offset, server.tls) for server, offset in ports)
        for link in links:
            link.settimeout(30)
            assert link.recv(100) == b""
    assert all(server.memory("VmHWM") - size < 64 << 20 for server, size in before.items())


def test_a_flood_of_handshakes_takes_neither_keys_nor_all_descriptors(start_node, over_tls):
    node = start_node(**over_tls, maxmemory="40mb", maxmemory_policy="allkeys-lru",
                      enable_debug_command="yes", wrapper=("prlimit", "--nofile=1024:1024"))
    node("DEBUG", "POPULATE", 20_000, "key", 1000)
    resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
    with contextlib.ExitStack() as stack:
        for offset, kept in ((0, 512), (ADMIN_OFFSET, 64)):
            links = []
            for _ in range(600):
                links.append(stack.enter_context(
                    socket.create_connection(("127.0.0.1", node.port + offset), 5)))
                links[-1].sendall(LARGEST_GREETING)
            for link in links[:-kept]:
                with contextlib.suppress(ConnectionResetError):
                    assert link.recv(100) == b""
        assert (node("SET", "a", 1), node("SAVE"), node("DBSIZE")) == ("OK", "OK", 20_001)


def test_a_client_that_keeps_asking_to_renegotiate_is_closed(start, certificates, tmp_path):
    """No library does that, so this signs a record itself, under a cipher that only signs."""
    cipher = "ECDHE-ECDSA-NULL-SHA:@SECLEVEL=0"
    node, _ = start("node", tls_protocols="TLSv1.2", tls_ciphers=cipher)
    context = certificates.context()
    context.set_ciphers(cipher)
    context.keylog_filename = tmp_path / "keys"
    incoming, outgoing, received = ssl.MemoryBIO(), ssl.MemoryBIO(), b""
    session = context.wrap_bio(incoming, outgoing, server_hostname="shoal")
    with socket.create_connection(("127.0.0.1", node.port), 20) as link:
        while not session.version():
            try:
                session.do_handshake()
            except ssl.SSLWantReadError:
                link.sendall(outgoing.read())
                incoming.write(answer := link.recv(1 << 16))
                received += answer
        own_random, secret = map(bytes.fromhex, (tmp_path / "keys").read_text().split()[-2:])
        seed = b"key expansion" + received[11:43] + own_random
        key = hmac.digest(secret, hmac.digest(secret, seed, "sha256") + seed, "sha256")[:20]

        greetings = b"\1\0\0\0" * 1000
        tag = hmac.digest(key, struct.pack(">Q3sH", 1, b"\x16\3\3", 4000) + greetings, "sha1")
        link.sendall(struct.pack(">3sH", b"\x16\3\3", 4020) + greetings + tag)
        wait_for(lambda: "keeps asking for new keys" in node.log)


@pytest.mark.parametrize("version", ["TLSv1.2", "TLSv1.3"])
def test_a_client_that_is_not_let_in_is_told_why(start, certificates, version):
    node, _ = start("node", maxclients=1, tls_protocols=version)
    assert node.connect()("PING") == "PONG"
    assert node.connect().read() == "ERR max number of clients reached"
    for _ in range(10):
        assert "max number of clients" in clusterctl("config", "get", node.address, "timeout",
                                                     *certificates.flags()).stderr


def test_real_clients_large_values_and_pipelines(start_node, over_tls, certificates):
    node = start_node(**over_tls)
    assert run("redis-cli", "-p", node.port, *certificates.flags(), "PING").stdout == "PONG\n"
    certificate, key = certificates.files("client")
    client = redis.Redis("127.0.0.1", node.port, ssl=True, ssl_certfile=certificate,
                         ssl_keyfile=key, ssl_ca_certs=certificates.authority)
    rng = random.Random(1)
    values = [rng.randbytes(size) for size in (0, 16383, 16384, 49153, 65536, 20 << 20)]
    with client, client.pipeline(transaction=False) as pipeline:
        for value in values + [b"small"] * 5000:
            pipeline.set("key", value).get("key")
        assert pipeline.execute()[1::2] == values + [b"small"] * 5000

    # It says that it is done and keeps its socket open, which ends the connection all the same.
    with dialled(node.port, node.tls) as link:
        link.sendall(encode("SET", "last", 1))
        assert link.recv(100) == b"+OK\r\n"
        assert link.unwrap().recv(100) == b""


@pytest.mark.parametrize("primary_kind, replica_kind",
                         [("shoal", "shoal"), ("shoal", "redis"), ("redis", "shoal")])
def test_replication_with_shoal_and_redis(start_kind, over_tls, primary_kind, replica_kind):
    primary = start_kind(primary_kind, **over_tls)
    primary("DEBUG", "POPULATE", 50000)
    primary("SET", "large", os.urandom(8 << 20))
    replica = follow(start_kind(replica_kind, **over_tls), primary)
    primary("CLIENT", "KILL", "TYPE", "replica")
    primary("SET", "later", os.urandom(200_000))
    wait_until_level(primary, replica)
    assert replica("DEBUG", "DIGEST") == primary("DEBUG", "DIGEST") and syncs(primary) == (1, 1)


@pytest.mark.parametrize("name, cause", [("foreign", "unable to get local issuer certificate"),
                                         ("expired", "certificate has expired")])
def test_nobody_dials_through_to_a_server_with_a_bad_certificate(
        start_node, start_members, group, over_tls, certificates, name, cause):
    [impostor] = start_members(1, **{**over_tls, **certificates.settings(name)})
    replica = start_node(**over_tls, replicaof=f"127.0.0.1 {impostor.port}")
    [member] = start_members(1, **over_tls)
    member("CLUSTER", "MEET", "127.0.0.1", impostor.port)
    sentinel = group.add_sentinel(f"sentinel monitor x 127.0.0.1 {impostor.port} 1", quorum=None,
                                  **over_tls)
    wait_for(lambda: all(cause in each.log for each in (replica, member, sentinel)))
    refused = clusterctl("status", impostor.address, *certificates.flags())
    assert refused.returncode == 4 and cause in refused.stderr


def test_clusterctl_says_what_is_wrong(start_members, over_tls, certificates):
    [node] = start_members(1, **over_tls)
    [plain] = start_members(1)
    good = certificates.flags()
    for address, flags, code, cause in [
            (node.address, good, 0, ""),
            (f"localhost:{node.port}", (*good, "--sni", "shoal"), 0, ""),
            (f"localhost:{node.port}", good, 4, "hostname mismatch"),
            (node.address, (*good, "--sni", "other"), 4, "hostname mismatch"),
            (node.address, ("--tls",), 4, "the peer's certificate is not valid"),
            (node.address, certificates.flags(None), 4, "the peer refuses: certificate required"),
            (node.address, certificates.flags("foreign"), 4, "the peer refuses: unknown CA"),
            (node.address, certificates.flags("expired"), 4, "refuses: certificate expired"),
            (node.address, (), 3, "does it need --tls?"),
            (plain.address, good, 4, "the peer sends plain text"),
            (node.address, good[:-2], 2, "needs its key too"),
            (node.address, ("--cacert", "none.crt"), 2, "No such file")]:
        ended = clusterctl("config", "get", address, "timeout", *flags)
        assert (ended.returncode, cause in ended.stderr) == (code, True), (flags, ended.stderr)
        assert len(ended.stderr.splitlines()) == (code != 0)


def test_clients_are_sent_to_their_own_kind_of_port(start_members, over_tls, certificates):
    nodes = [start_members(1, **over_tls, port=free_port())[0] for _ in range(2)]
    assert clusterctl("create", *(node.address for node in nodes), "--yes",
                      *certificates.flags()).returncode == 0
    first, second = nodes
    with Connection(("127.0.0.1", first.settings["port"])) as plain:
        for client, kind in ((plain, "port"), (first.connect(), "tls_port")):
            port = second.settings[kind]
            assert client("GET", "a") == f"MOVED 15495 127.0.0.1:{port}"
            assert client("CLUSTER", "SLOTS")[1][2][1] == port
            assert f":{port}@{second.port + BUS_OFFSET} " in client("CLUSTER", "NODES")
    assert ["port", second.settings["port"], "tls-port", second.port] in [
        shard[3][0][2:6] for shard in first("CLUSTER", "SHARDS")]


def test_fix_moves_keys_by_the_port_that_migrate_dials(start_members, over_tls, certificates):
    mixed = {**over_tls, "tls_cluster": "no"}
    first, second = [start_members(1, **mixed, port=free_port())[0] for _ in range(2)]
    flags = ("--yes", *certificates.flags())
    assert clusterctl("create", first.address, second.address, *flags).returncode == 0
    first("SET", "b", 1)
    second("CLUSTER", "SETSLOT", 3300, "IMPORTING", first("CLUSTER", "MYID"))
    first("CLUSTER", "SETSLOT", 3300, "MIGRATING", second("CLUSTER", "MYID"))
    fixed = clusterctl("fix", first.address, *flags)
    assert fixed.returncode == 0, fixed.stderr
    assert second("GET", "b") == "1"


@pytest.mark.parametrize("announced, ports", [
    ({"cluster_announce_port": 1}, ["tls-port", 1]),
    ({"cluster_announce_port": 1, "cluster_announce_tls_port": 2}, ["tls-port", 2])])
def test_a_node_with_only_tls_announces_only_that(start_members, over_tls, announced, ports):
    [node] = start_members(1, **over_tls, **announced)
    assert node("CLUSTER", "SHARDS")[0][3][0][2:5] == [*ports, "ip"]


@pytest.mark.parametrize("flags, cause", [
    (("--tls-admin", "yes"), "needs a `tls-port`"),
    (("--tls-admin", "no", "--port", 0, "--tls-port", 7001), "needs a `port`")])
def test_the_admin_port_needs_a_client_port_of_its_kind(certificates, flags, cause):
    files = [word for name, path in certificates.settings().items()
             for word in ("--" + name.replace("_", "-"), path)]
    assert cause in run(BIN / "shoal-node", "--check-config", *files, *flags).stderr
