"""Configuration files as operators have them, and CONFIG."""

import os
from pathlib import Path

import pytest

from support.servers import BIN, run

STOCK_FILE = Path("/etc/redis/redis.conf")
SAMPLE = """\
# Tuned for the café
PORT 7000
\tBind 127.0.0.1   -::1
proto-max-bulk-len 1GB
client-query-buffer-limit 2g
hash-max-ziplist-entries 64
slaveof 10.0.0.1 6379
logfile "my log\\x21"
pidfile 'it\\'s'
save 900 1
save 300 10
client-output-buffer-limit pubsub 1mb 1kb 5
"""
SAMPLE_MEANS = """\
bind 127.0.0.1 -::1
client-output-buffer-limit normal 0 0 0 slave 268435456 67108864 60 pubsub 1048576 1024 5
client-query-buffer-limit 2000000000
hash-max-listpack-entries 64
logfile my log!
pidfile it's
port 7000
proto-max-bulk-len 1073741824
replicaof 10.0.0.1 6379
save 900 1 300 10
"""


@pytest.fixture
def check(tmp_path):
    def check_config(text, *flags):
        (tmp_path / "redis.conf").write_bytes(text if isinstance(text, bytes) else text.encode())
        return run(BIN / "shoal-node", "--check-config", "redis.conf", *flags, cwd=tmp_path)

    return check_config


@pytest.mark.skipif(not os.access(STOCK_FILE, os.R_OK), reason=f"cannot read {STOCK_FILE}")
def test_starts_on_debians_stock_file_and_warns_once_of_each_ignored_setting(start_node):
    node = start_node(config_file=STOCK_FILE, daemonize="no", logfile="", pidfile="")
    assert node("CONFIG", "GET", "tcp-keepalive") == ["tcp-keepalive", "300"]
    assert node.log.count("activerehashing") == 1
    assert node.log.count("appendfsync,") == 1


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_a_file_means_the_same_however_it_was_saved(check, encoding, newline):
    assert check(SAMPLE.replace("\n", newline).encode(encoding)).stdout == SAMPLE_MEANS


def test_includes_apply_in_place_and_the_command_line_last(check, tmp_path):
    (tmp_path / "conf.d").mkdir()
    (tmp_path / "conf.d/1.conf").write_text("port 1\nhz 1\ninclude beside\n")
    (tmp_path / "conf.d/2.conf").write_text("port 2\nmaxclients 2\n")
    (tmp_path / "conf.d/beside").write_text("timeout 3\n")
    result = check("port 9\ninclude conf.d/*.conf\ninclude none/*\nhz 4\n", "--maxclients", 5)
    assert result.stdout == "hz 4\nmaxclients 5\nport 2\ntimeout 3\n"


def test_reads_standard_input():
    assert run(BIN / "shoal-node", "--check-config", "-", input="port 1").stdout == "port 1\n"


@pytest.mark.parametrize("line, message", [
    ("maxmemroy 1gb", "unknown setting 'maxmemroy'; the nearest is 'maxmemory'"),
    ("cluster_enabled yes", "unknown setting 'cluster_enabled'; the nearest is 'cluster-enabled'"),
    ("port 70000", "port: argument must be between 0 and 65535 inclusive"),
    ("port", "port: a value is missing"),
    ("port 7000 # mine", "port: a comment must have a line of its own"),
    ("bind 127.0.0.1 # mine", "bind: '#' is not an address"),
    ("maxmemory 1.5gb", "maxmemory: argument must be a memory value"),
    ("appendonly true", "appendonly: argument must be 'yes' or 'no'"),
    ("loglevel info", "loglevel: argument(s) must be one of the following: debug, verbose"),
    ('requirepass "open', 'unbalanced quotes: a " is never closed'),
    ("include missing.conf", "include: cannot open './missing.conf': No such file or directory"),
    ("include redis.conf", "include: nested more than 16 deep"),
    ("tls-port 6380", "tls-port: Shoal has no TLS"),
    ("user default off", "user: Shoal cannot restrict users or commands"),
    ('rename-command FLUSHALL ""', "rename-command: Shoal cannot restrict users or commands"),
])
def test_a_bad_line_stops_the_start_with_its_place_and_cause(tmp_path, line, message):
    (tmp_path / "redis.conf").write_text(f"# first\r\n\r\n{line}\r\n")
    result = run(BIN / "shoal-node", "redis.conf", "--port", 0, cwd=tmp_path)
    assert result.returncode == 1
    assert result.stderr.startswith(f"shoal-node: redis.conf:3: {message}")


def test_knows_every_setting_of_redis_with_its_default(node, recorded):
    connection = node.connect()
    connection("HELLO", 3)
    ours = connection("CONFIG", "GET", "*")
    different = {name for name, value in recorded("config-defaults.json").items()
                 if ours.get(name) != value}
    assert different == {"port", "bind", "dir", "save"}  # The first three are set by the test.


def test_config_set_takes_effect(node):
    assert node("CONFIG", "SET", "loglevel", "VERBOSE", "Proto-Max-Bulk-Len", "1MB") == "OK"
    assert node("CONFIG", "GET", "LOGL*", "proto-*", "loglevel") == [
        "loglevel", "verbose", "proto-max-bulk-len", "1048576"]
    assert "exceeds maximum allowed size" in node("SETRANGE", "k", 1048576, "x")
    node.stop()
    assert "Accepted client" in node.log


@pytest.mark.parametrize("name, value", [("dir", "/"), ("logfile", "x"), ("appendonly", "yes")])
def test_config_set_refuses_paths_and_promises_that_it_cannot_keep(node, name, value):
    assert node("CONFIG", "SET", name, value).endswith("can't set immutable config")
