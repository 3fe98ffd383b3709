"""DUMP and RESTORE trade values with a real Redis, in both directions."""

import random

import pytest

from support.payloads import sealed

NOISE = random.Random(1).randbytes(200_000)
WORDS = [f"word {number}" for number in range(3000)]
INTEGERS = [0, -1, 127, 128, -4097, 40000, 2**31, -2**63]
SCORES = ["-inf", -1.5, 0, 0.1, 3, 2**53, 1e300, "inf"]


def pairs(firsts, seconds):
    return [word for pair in zip(firsts, seconds) for word in pair]


STREAM = [
    *(("XADD", "k", f"{time}-1", "a" if time % 7 else "b", time) for time in range(1, 400)),
    ("XDEL", "k", "1-1", "150-1"), ("XGROUP", "CREATE", "k", "g", 0),
    ("XGROUP", "CREATE", "k", "late", "$"), ("XGROUP", "CREATECONSUMER", "k", "g", "idle"),
    *(("XREADGROUP", "GROUP", "g", name, "COUNT", 30, "STREAMS", "k", ">") for name in "cdc"),
    ("XACK", "k", "g", "5-1"), ("XDEL", "k", "6-1"), ("XCLAIM", "k", "g", "d", 0, "7-1"),
]
VALUES: dict[str, list] = {
    "empty string": [("SET", "k", "")],
    **{f"integer {number}": [("SET", "k", number)] for number in (-128, 300, 70000, 2**40)},
    "compressible string": [("SET", "k", "abc" * 100)],
    "long compressible string": [("SET", "k", " ".join(WORDS * 9))],
    "long random string": [("SET", "k", NOISE)],
    "small list": [("RPUSH", "k", "", "a", *INTEGERS)],
    "large list": [("RPUSH", "k", *WORDS, NOISE, *WORDS)],
    "intset": [("SADD", "k", *INTEGERS)],
    "small set": [("SADD", "k", "", "a", *INTEGERS)],
    "large set": [("SADD", "k", *WORDS, *INTEGERS, NOISE)],
    "small sorted set": [("ZADD", "k", *pairs(SCORES, INTEGERS), 3, "tie")],
    "large sorted set": [("ZADD", "k", *pairs(SCORES * 400, WORDS))],
    "small hash": [("HSET", "k", *pairs(INTEGERS, WORDS), "", "")],
    "large hash": [("HSET", "k", *pairs(WORDS, INTEGERS * 400), "noise", NOISE)],
    "stream": STREAM,
    "emptied stream": [*STREAM, ("XTRIM", "k", "MAXLEN", 0)],
}


def without(names, reply):
    if not isinstance(reply, list):
        return reply
    return [without(names, item) for before, item in zip([None, *reply], reply)
            if item not in names and before not in names]


def contents(connection):
    kind = connection("TYPE", "k")
    if kind == "stream":
        # Redis 7.0 lacks the first, and its tree has other inner nodes.
        return without(("active-time", "radix-tree-nodes"),
                       connection("XINFO", "STREAM", "k", "FULL", "COUNT", 0))
    if kind == "zset":
        reply = connection("ZRANGE", "k", 0, -1, "WITHSCORES")
        return reply[::2], [float(score) for score in reply[1::2]]
    if kind == "hash":
        reply = connection("HGETALL", "k")
        return dict(zip(reply[::2], reply[1::2]))
    if kind == "set":
        return sorted(connection("SMEMBERS", "k"))
    return connection("LRANGE", "k", 0, -1) if kind == "list" else connection("GET", "k")


@pytest.mark.parametrize("settings", [{}, {"list_compress_depth": 1, "list_max_listpack_size": 99}])
def test_every_type_and_encoding_moves_either_way(start_node, start_redis, settings):
    ours = start_node(**settings).connect()
    theirs = start_redis(sanitize_dump_payload="yes", **settings).connect()
    for name, commands in VALUES.items():
        encodings = []
        for writer, reader in ((ours, theirs), (theirs, ours)):
            writer.pipeline([("DEL", "k"), *commands])
            payload = writer("DUMP", "k").encode("latin-1")
            assert reader("RESTORE", "k", 0, payload, "REPLACE") == "OK", name
            assert contents(reader) == contents(writer) is not None, name
            encodings.append(ours("OBJECT", "ENCODING", "k"))
        assert encodings[0] == encodings[1], name


def test_errors_and_events_are_those_of_redis(node, start_redis):
    good = sealed(b"\0\1v")
    commands = [("DUMP", "none"), ("SET", "k", "text"), ("DUMP", "k")] + [
        ("RESTORE", *arguments) for arguments in (
            ("k", 0, good), ("k", "x", "junk"), ("k", 0, good, "NOPE"), ("n", -1, good),
            ("n", "x", good), ("n", 0, ""), ("n", 0, good[:-8] + bytes(8)),
            ("n", 0, sealed(b"\0\1v", 13)), ("n", 0, sealed(b"")), ("n", 0, sealed(b"\0\x3fv")),
            ("n", 0, sealed(b"\x63\0")), ("n", 0, sealed(b"\4\0")), ("n", 0, sealed(b"\2\2\1a\1a")),
            ("n", 0, good, "IDLETIME", -1), ("n", 0, good, "IDLETIME"), ("n", 0, good, "FREQ", 256),
            ("n", 0, good, "FREQ", "x"), ("n", 0, good, "FREQ", 1, "IDLETIME", 1),
            ("n", 0, good, "IDLETIME", 1, "FREQ", 1), ("n", 1, good, "ABSTTL"),
            ("k", 10**7, good, "REPLACE", "FREQ", 255), ("k", 1, good, "ABSTTL", "REPLACE"),
            ("n", 4102444800000, good, "absttl"))] + [("PEXPIRETIME", "n"), ("DBSIZE",)]
    seen = []
    for server in (node, start_redis()):
        listener, connection = server.connect(), server.connect()
        connection("CONFIG", "SET", "notify-keyspace-events", "KEAn")
        listener("PSUBSCRIBE", "__keyevent*")
        replies = connection.pipeline(commands)
        listener.send(b"PING\r\n")
        seen.append((replies, list(iter(listener.read, ["pong", ""]))))
    assert seen[0] == seen[1]


def test_field_deadlines_take_a_version_that_redis_7_0_refuses(node, start_redis):
    ours, theirs = node.connect(), start_redis().connect()
    ours.pipeline([("HSET", "k", "a", 1, "b", 2), ("HEXPIRE", "k", 1000, "FIELDS", 1, "a")])
    assert "version" in theirs("RESTORE", "k", 0, ours("DUMP", "k").encode("latin-1"))
    ours("HPERSIST", "k", "FIELDS", 1, "a")
    assert theirs("RESTORE", "k", 0, ours("DUMP", "k").encode("latin-1")) == "OK"
    assert contents(theirs) == {"a": "1", "b": "2"}
