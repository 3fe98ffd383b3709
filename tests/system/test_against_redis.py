"""The same requests to Shoal and to Redis must give the same bytes."""

import os

import pytest

from differential.comparison import SETTINGS, STORING, Comparison
from differential.differences import NOT_IN_7_0
from support.resp import encode

DATA_CATEGORIES = {"@string", "@list", "@hash", "@set", "@sortedset", "@stream", "@bitmap", "@geo",
                   "@hyperloglog", "@keyspace", "@transaction"}
# Tested apart: they have no data of their own to work on.
NOT_RANDOM = {"flushall", "flushdb", "pfselftest", "object|idletime", "object|refcount"}
NOT_RANDOM |= {"dump"}  # Its bytes depend on the encoding and on the compressor.
NOT_RANDOM |= {"migrate", "restore-asking"}  # They need a second server.
NEWER_THAN_7_4 = {"cluster|import", "cluster|slot-stats",
                  "hgetex", "hsetex", "hgetdel", "delifeq", "delex", "digest", "msetex"}
COMMANDS = int(os.environ.get("SHOAL_COMMANDS", 300_000))


def table_of(node):
    rows = node.connect().pipeline([("HELLO", 3), ("COMMAND",)])[1]
    return rows + [subcommand for row in rows for subcommand in row[9]]


@pytest.mark.timeout(60 + COMMANDS // 2000)
@pytest.mark.parametrize("protocol", [2, 3])
def test_random_commands_get_the_same_replies(start_node, start_redis, protocol):
    node = start_node(**SETTINGS, **STORING)
    with Comparison(node, start_redis(**SETTINGS), protocol) as comparison:
        if "SHOAL_SEED" in os.environ:
            return comparison.check(int(os.environ["SHOAL_SEED"]))
        seed = protocol
        while comparison.count < COMMANDS / 2:
            comparison.check(seed)
            seed += 2

    expected = {row[0] for row in table_of(node)
                if DATA_CATEGORIES & set(row[6]) and not row[0].endswith("|help")}
    never_succeeded = expected - {name.decode("latin-1") for name in comparison.succeeded}
    assert never_succeeded - NOT_RANDOM == NOT_IN_7_0


def test_hyperloglogs_move_either_way(node, start_redis):
    servers = [node.connect(), start_redis().connect()]
    for size in (10, 1500, 50000):
        for writer, reader in (servers, servers[::-1]):
            writer("DEL", "p"), writer("PFADD", "p", *range(size))
            reader("SET", "p", writer("GET", "p").encode("latin-1"))
            for command in (("PFADD", "p", "one", "more"), ("PFCOUNT", "p"), ("GET", "p")):
                assert reader(*command) == writer(*command)
    assert servers[0]("PFSELFTEST") == "OK"


def test_debug_digests_and_protocol_samples_are_those_of_redis(start_node, start_redis):
    kinds = ["string", "integer", "double", "bignum", "null", "array", "set", "map", "attrib",
             "push", "verbatim", "true", "false", "nope"]
    commands = [("DEBUG", "DIGEST"), ("DEBUG", "POPULATE", 100), ("SELECT", 3), ("ZADD", "z", 1, 2),
                ("DEBUG", "POPULATE", 9, "p", 20), ("DEBUG", "DIGEST"), ("DEBUG", "SLEEP", 0),
                ("DEBUG", "OBJECT", "none"), ("DEBUG", "NOPE"),
                *(("DEBUG", "PROTOCOL", kind) for kind in kinds), ("QUIT",)]
    ours, theirs = start_node(**SETTINGS), start_redis(**SETTINGS)
    for protocol in (2, 3):
        streams = []
        for server in (ours, theirs):
            connection = server.connect()
            connection("HELLO", protocol)
            connection.send(b"".join(encode(*command) for command in commands))
            streams.append(b"".join(iter(lambda: connection.socket.recv(4096), b"")))
        assert streams[0] == streams[1]


@pytest.mark.parametrize("request_line", [
    "AUTH x", "AUTH default x", "AUTH a b c", "HELLO x", "HELLO 1", "HELLO 2 AUTH a", "RESET",
    "HELLO 2 AUTH nobody x", "CLIENT SETNAME 'a b'", "CLIENT GETNAME", "CLIENT KILL 1.2.3.4:5",
    "CLIENT KILL ID 0", "CLIENT KILL TYPE x", "CLIENT KILL USER x", "CLIENT KILL SKIPME x",
    "CLIENT LIST TYPE x", "CLIENT LIST ID x", "CLIENT LIST x", "CLIENT REPLY x", "CLIENT NOPE",
    "CONFIG GET nope", "CONFIG SET nope 1", "CONFIG SET timeout x", "CONFIG SET timeout -1",
    "CONFIG SET timeout 1 hz", "CONFIG SET databases 1", "CONFIG SET protected-mode x",
    "CONFIG SET maxmemory x", "CONFIG SET client-output-buffer-limit 'x 0 0 0'",
    "COMMAND INFO get nope object|encoding", "COMMAND GETKEYS nope x", "COMMAND GETKEYS get a b",
    "COMMAND GETKEYSANDFLAGS rename a b", "COMMAND LIST FILTERBY PATTERN getd*", "COMMAND LIST x",
    "SCAN x", "SCAN 0 COUNT 0", "FLUSHDB x", "FLUSHALL SYNC x", "RANDOMKEY", "INFO nope",
    "BGSAVE x", "SHUTDOWN SAVE NOSAVE", "SHUTDOWN ABORT NOW", "SHUTDOWN NOW ABORT", "SAVE",
    "BGREWRITEAOF", "CONFIG SET save 1", "CONFIG SET dbfilename x", "CONFIG SET appendfsync x",
    "ROLE", "WAIT 0 0", "WAIT 1 1", "WAIT x 0", "WAIT 0 -1", "REPLICAOF a x", "REPLICAOF no one",
    "REPLCONF", "REPLCONF x", "REPLCONF x y", "REPLCONF capa x rdb-only 2", "PSYNC x y", "FAILOVER",
    "FAILOVER ABORT", "FAILOVER TIMEOUT 0", "FAILOVER TO a", "PSYNC x 1 FAILOVER",
    "BGSAVE", "SHUTDOWN x", "SHUTDOWN ABORT", "NOPE " + "abcdefghij " * 20, "GET \"a",
    "*x", "*1\r\n+x",
    "DEBUG SLEEP 0", "CLIENT PAUSE x", "CLIENT PAUSE -1", "CLIENT PAUSE 0 x", "CLIENT UNBLOCK 9",
    "CLIENT UNBLOCK 9 x", "CLIENT NO-EVICT x", "CLIENT CACHING YES", "CLIENT GETREDIR",
    "CLIENT TRACKINGINFO", "CLIENT TRACKING x", "CLIENT TRACKING ON PREFIX a",
    "CLIENT TRACKING ON OPTIN OPTOUT", "CLIENT TRACKING ON BCAST OPTIN", "CONFIG REWRITE",
    "CLIENT TRACKING ON REDIRECT 99", "CLIENT TRACKING ON BCAST PREFIX a PREFIX ab", "MODULE LIST",
    "MEMORY USAGE a", "MEMORY USAGE a SAMPLES -1", "MEMORY USAGE a SAMPLES x", "MEMORY USAGE a b",
    "MEMORY PURGE", "MEMORY NOPE", "CONFIG SET maxmemory-policy x", "CONFIG GET maxmemory-clients",
    "SLOWLOG GET -2", "SLOWLOG GET 1 2", "LATENCY HISTORY x", "LATENCY GRAPH x", "LATENCY RESET",
    "UNSUBSCRIBE", "PUNSUBSCRIBE a", "SUNSUBSCRIBE", "PUBSUB CHANNELS a b", "PUBSUB SHARDNUMSUB a",
    "CONFIG SET notify-keyspace-events Q", "COMMAND GETKEYS spublish a b",
    "COMMAND GETKEYS sort a by store store b store c", "COMMAND GETKEYS zunionstore a 2 b c",
    "COMMAND GETKEYS zunionstore a 9 b",
    "COMMAND GETKEYS zunion 3 a b", "COMMAND GETKEYS xread count 1 streams a b 0 0",
    "COMMAND GETKEYS blmpop 0 2 a b left", "COMMAND GETKEYS georadius a 0 0 1 m storedist b",
    "COMMAND GETKEYSANDFLAGS bitfield a get u1 0", "COMMAND GETKEYSANDFLAGS lmove a b left left",
])
def test_other_requests_get_the_same_replies(node, start_redis, request_line):
    replies = []
    for connection in (node.connect(), start_redis().connect()):
        connection.send(request_line.encode() + b"\r\n")
        connection.read()
        replies.append(connection.raw)
    assert replies[0] == replies[1]


def test_the_command_table_matches_that_of_redis_7_4(node, recorded):
    theirs = {command["name"]: command for command in recorded("commands.jsonl")}
    rows = table_of(node)
    for name, arity, flags, first, last, step, acl, tips, specs, _ in rows:
        for spec in specs:
            for part in (spec["begin_search"], spec["find_keys"]):
                part.update(part.pop("spec"))
        assert name in NEWER_THAN_7_4 or theirs[name] == {
            "name": name, "arity": arity, "flags": flags, "first_key": first, "last_key": last,
            "step": step, "acl": acl, "tips": tips, "key_specs": specs}

    assert not {name.split("|")[0] for name in theirs.keys() - {row[0] for row in rows}}


def test_what_changed_after_7_0_is_as_in_7_4(node, recorded):
    for case in recorded("replies.jsonl"):
        connection = node.connect()
        connection("FLUSHALL")
        for command, reply in case["steps"]:
            connection(*command)
            assert connection.raw.decode() == reply, command
