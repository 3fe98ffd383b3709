"""Passwords and data stay where they belong, and a client's text stays text."""

import os
import pty
import stat
import subprocess

import pytest

from support.replication import state
from support.servers import BIN, clusterctl, free_port, wait_for

SECRET_SETTINGS = ["requirepass", "masterauth", "cluster-secret", "tls-key-file-pass",
                   "tls-client-key-file-pass"]


def test_no_record_of_a_node_has_a_password(start_members):
    [node] = start_members(1, loglevel="debug", slowlog_log_slower_than=0, login=["sesame"],
                           **{name: "sesame" for name in SECRET_SETTINGS})
    node("CLUSTER", "ADDSLOTSRANGE", 0, 16383)
    monitor, client = node.connect(), node.connect()
    monitor("MONITOR")
    nowhere = ("MIGRATE", "127.0.0.1", free_port(), "a", 0, 1)
    replies = client.pipeline([
        ("SET", "a", 1), ("AUTH", "sesame"), ("AUTH", "u", "sesame"), ("AUTH", "u", "sesame", 1),
        ("HELLO", 2, "AUTH", "u", "sesame"), ("HELLO", "x", "AUTH", "u", "sesame"),
        *(("CONFIG", "SET", "timeout", 0, name.upper(), "sesame") for name in SECRET_SETTINGS),
        ("CONFIG", "SET", "requirepass", "sesame", "nope", 1),
        ("CONFIG", "SET", "requirepas", "sesame"),
        ("ACL", "SETUSER", "u", ">sesame"), ("ACL", "SETUSER", "v", "<sesame"), ("ACL", "LIST"),
        ("ACL", "DRYRUN", "u", "AUTH", "sesame"), ("CLUSTER", "IMPORT", "sesame"),
        (*nowhere, "AUTH", "sesame"), (*nowhere, "NOPE", "AUTH2", "u", "sesame"),
        ("MULTI",), ("AUTH", "sesame"), ("EXEC",), ("ECHO", "the end")])
    records = [replies, node("SLOWLOG", "GET", -1), node("INFO", "everything"), node("ACL", "LOG"),
               node("CLIENT", "LIST"), list(iter(lambda: monitor.read().split("] ")[1],
                                                 '"ECHO" "the end"'))]
    for words in (("status",), ("check",), ("config", "get", "*"), ("config", "get", "masterauth"),
                  ("config", "set", "cluster-secret", "sesame", "--yes")):
        verb = words[:2] if words[0] == "config" else words
        ended = clusterctl(*verb, node.address, *words[len(verb):], "--json",
                           env={"SHOAL_PASSWORD": "sesame"})
        assert ended.returncode == 0, ended.stderr
        records.append(ended.stdout + ended.stderr)
    node.stop()
    for record in (*records, node.log):
        assert "sesame" not in str(record)


def test_a_peer_that_echoes_a_password_does_not_get_it_logged(start_kind, group):
    deaf = group.add_server("Redis", "rename-command AUTH ''")
    replica = start_kind(replicaof=f"127.0.0.1 {deaf.port}", masterauth="sesame")
    wait_for(lambda: "unknown command 'AUTH'" in replica.log)
    assert "sesame" not in replica.log + str(state(replica))

    sentinel = group.add_sentinel(quorum=None)
    for option in ("parallel-syncs=1", "rename-command=x"):
        ended = clusterctl("sentinel", "monitor", sentinel.address, "--group", "x", "--primary",
                           deaf.address, "--set", option, "--set", "auth-pass=sesame", "--json")
        assert "sesame" not in ended.stdout + ended.stderr
    wait_for(lambda: "Monitor by user 'default' at 127.0.0.1 has failed" in sentinel.log
             and "unknown command" in sentinel.log)
    assert "sesame" not in sentinel.log + str(sentinel("SENTINEL", "MASTERS"))


def test_clusterctl_asks_for_a_password_without_showing_it(start_members):
    [node] = start_members(1, requirepass="sesame")
    assert clusterctl("status", node.address, "--askpass").returncode == 2
    keyboard, terminal = pty.openpty()
    with subprocess.Popen([BIN / "clusterctl", "status", node.address, "--askpass"], stdin=terminal,
                          stdout=subprocess.DEVNULL, stderr=terminal) as process:
        assert os.read(keyboard, 100) == b"Password: "
        os.write(keyboard, b"sesame\n")
        assert process.wait(30) == 0
    os.write(keyboard, b"shown\n")
    shown = b""
    while b"shown" not in shown:
        shown += os.read(keyboard, 100)
    assert b"sesame" not in shown
    os.close(keyboard)
    os.close(terminal)


def test_files_are_private_whatever_the_umask(shards, group):
    careless = ("sh", "-c", 'umask 0; exec "$@"', "sh")
    primary, _ = shards.form(1, 2, wrapper=careless, appendonly="yes")
    primary("SET", "a", 1), primary("SAVE")
    (primary.folder / "dump.rdb").chmod(0o604)  # As Redis may have left it.
    primary("SAVE")
    sentinel = group.add_sentinel(quorum=None, wrapper=careless)
    modes = {path.name: stat.S_IMODE(path.stat().st_mode)
             for server in (primary, sentinel) for path in server.folder.rglob("*")
             if path.name not in ("output", "server.conf")}
    assert {"dump.rdb", "nodes.conf", "appendonlydir", "appendonly.aof.manifest"} < set(modes)
    assert {name: mode for name, mode in modes.items() if mode & 0o77} == {}


@pytest.mark.parametrize("name", ["dir", "dbfilename", "appendfilename", "appenddirname", "logfile",
                                  "aclfile", "pidfile", "cluster-config-file", "unixsocket",
                                  "replication-state-file", "enable-protected-configs"])
def test_no_client_can_choose_what_is_written_where(node, name):
    assert node("CONFIG", "SET", name, "yes").endswith(("immutable config", "protected config"))


@pytest.mark.parametrize("program", ["node", "sentinel"])
@pytest.mark.parametrize("opening", [b"POST / HTTP/1.1\r\n", b"GET / HTTP/1.1\r\nhost: x\r\n"])
def test_an_http_request_is_dropped_before_its_body(start_node, group, program, opening):
    server = start_node() if program == "node" else group.add_sentinel(quorum=None)
    browser = server.connect()
    browser.send(opening + b"\r\nACL SETUSER intruder\r\n")
    wait_for(lambda: "sent an HTTP request" in server.log)
    assert server("ACL", "USERS") == ["default"]


@pytest.mark.parametrize("program", ["node", "sentinel"])
def test_a_client_cannot_forge_a_line(start_node, group, program):
    server = (start_node(loglevel="debug") if program == "node"
              else group.add_sentinel("loglevel debug", quorum=None))
    forged = "x\r\n+FORGED\r\nFORGED"
    client = server.connect()
    for request in ((forged,), ("ACL", forged), ("ACL", "CAT", forged), ("AUTH", forged, "x"),
                    ("ACL", "SETUSER", "u", forged), ("ACL", "SETUSER", "u", "(" + forged),
                    ("ACL", "DRYRUN", forged, "PING"), ("ACL", "DRYRUN", "default", forged),
                    ("CLIENT", "SETNAME", forged), ("HELLO", 2, forged)):
        client(*request)
        assert client.raw.count(b"\n") == 1 and client("PING") == "PONG", request

    if program == "node":
        server("EVAL", "redis.log(redis.LOG_WARNING, ARGV[1])", 0, forged)
    else:
        clusterctl("sentinel", "monitor", server.address, "--group", forged,
                   "--primary", f"127.0.0.1:{free_port()}")
    wait_for(lambda: "FORGED" in server.log)
    assert not any(line.startswith(("FORGED", "+FORGED")) for line in server.log.splitlines())
