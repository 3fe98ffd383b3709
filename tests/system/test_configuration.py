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
    assert node.log.count("replica-lazy-flush") == 1
    assert "lazyfree-lazy-expire" not in node.log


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
    ("tls-port 6380", "TLS needs `tls-cert-file`"),
    ("loadmodule x.so", "loadmodule: Shoal does not load modules"),
])
def test_a_bad_line_stops_the_start_with_its_place_and_cause(tmp_path, line, message):
    (tmp_path / "redis.conf").write_text(f"# first\r\n\r\n{line}\r\n")
    result = run(BIN / "shoal-node", "redis.conf", "--port", 0, cwd=tmp_path)
    assert result.returncode == 1
    assert result.stderr.startswith(f"shoal-node: redis.conf:3: {message}")


@pytest.mark.parametrize("check_only", [[], ["--check-config"]])
@pytest.mark.parametrize("line, message", [
    ("dir missing", "as `dir`: No such file or directory"),
    ("dir redis.conf", "as `dir`: Not a directory"),
    ("logfile missing/log", "cannot open the log file 'missing/log': No such file or directory"),
    ("logfile .", "cannot open the log file '.': it is a folder"),
    ("unixsocket missing/socket", "the socket 'missing/socket': No such file or directory"),
    ("cluster-config-file missing/nodes.conf", "cannot write the state file"),
    ("bind 127.0.0.1.5", "bind: '127.0.0.1.5' is not an address"),
    ("bind 192.0.2.77", "'192.0.2.77' in `bind` is not an address of this host"),
    ("bind 127.0.0.1 0.0.0.0", "'127.0.0.1' and '0.0.0.0' in `bind` overlap"),
    ("bind * -127.0.0.1", "'*' and '127.0.0.1' in `bind` overlap"),
    ("port 65000", "`port` 65000 leaves no room for the admin port"),
    ("port 60000", "`port` 60000 leaves no room for the bus"),
    ("port 0", "cluster mode needs a TCP `port`"),
    ("admin-port 7000", "`port` and `admin-port` are both 7000"),
    ("cluster-port 7000", "`port` and `cluster-port` are both 7000"),
    ("admin-port 17000", "`admin-port` and `cluster-port` are both 17000"),
    ("cluster-announce-ip 0.0.0.0", "cluster-announce-ip: nobody can connect to '0.0.0.0'"),
    ("cluster-announce-ip ::", "cluster-announce-ip: nobody can connect to '::'"),
])
def test_a_check_finds_what_a_start_would_and_both_give_the_place(tmp_path, check_only, line,
                                                                  message):
    (tmp_path / "redis.conf").write_text(
        f"port 7000\nbind 127.0.0.1\ncluster-enabled yes\n{line}\n")
    result = run(BIN / "shoal-node", *check_only, "redis.conf", cwd=tmp_path)
    assert result.returncode == 1
    assert result.stderr.startswith("shoal-node: redis.conf:4: ") and message in result.stderr
    assert os.listdir(tmp_path) == ["redis.conf"]


def test_values_are_checked_as_redis_checks_them(start_node, start_redis):
    node, redis = (start(enable_protected_configs="yes") for start in (start_node, start_redis))
    for name, values in {
        "maxmemory-clients": ["1gb", "10%", "101%", "lots", "%"],
        "shutdown-on-sigterm": ["nosave now", "default", "save nosave", "later"],
        "shutdown-on-sigint": ["FORCE", "later"],
        "oom-score-adj-values": ["0 200 800", "-5 0 5", "0 200", "0 200 2001", "a b c"],
        "latency-tracking-info-percentiles": ["50 99.9", "", "101", "half"],
        "notify-keyspace-events": ["KEA", "", "Q"],
        "dbfilename": ["x.rdb", "a/x.rdb"],
        "cluster-announce-hostname": ["node-1.example", "", "two words"],
    }.items():
        for value in values:
            ours, theirs = (server("CONFIG", "SET", name, value) for server in (node, redis))
            assert (ours == "OK") == (theirs == "OK"), (name, value, ours, theirs)


def test_a_check_whose_output_is_lost_fails():
    result = run("sh", "-c", '"$0" --check-config --hz 5 >/dev/full', BIN / "shoal-node")
    assert result.returncode == 1 and "cannot write to standard output" in result.stderr


def test_knows_every_setting_of_redis_with_its_default(node, recorded):
    connection = node.connect()
    connection("HELLO", 3)
    ours = connection("CONFIG", "GET", "*")
    different = {name for name, value in recorded("config-defaults.json").items()
                 if ours.get(name) != value}
    assert different == {"port", "bind", "dir"}  # The test sets these.


def test_config_set_takes_effect(node):
    assert node("CONFIG", "SET", "loglevel", "VERBOSE", "Proto-Max-Bulk-Len", "1MB") == "OK"
    assert node("CONFIG", "GET", "LOGL*", "proto-*", "loglevel") == [
        "loglevel", "verbose", "proto-max-bulk-len", "1048576"]
    assert "exceeds maximum allowed size" in node("SETRANGE", "k", 1048576, "x")
    node.stop()
    assert "Accepted client" in node.log


@pytest.mark.parametrize("name, value", [("dir", "/"), ("logfile", "x"), ("replicaof", "a 1")])
def test_config_set_refuses_paths_and_promises_that_it_cannot_keep(node, name, value):
    assert node("CONFIG", "SET", name, value).endswith("can't set immutable config")
