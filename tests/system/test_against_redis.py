"""The same requests to Shoal and to Redis must give the same bytes."""

import os
import random

import pytest

from support.resp import Error, encode

FAR = 4102444800  # A second that tests will not live to see.
POOLS = {
    "key": ["a", "b", "c", "", "k\0\r\n", "{x}" + "y" * 300],
    "value": ["", "0", "1", "-1", "10", "007", "-0", " 1", "1.5", "1e3", "0x10", "inf", "abc",
              "\0\xff", "x" * 44, "x" * 45, "ab" * 1100, 2**63 - 1, -2**63],
    "int": [0, 1, -1, 2, -3, 5, 100, -100, 2**63 - 1, -2**63, 2**63, "1.0", "x", ""],
    "offset": [0, 1, 7, 50, 3000, -1, 2**29, "x"],
    "float": ["0.1", "-2.5", "3", "1e2", "1e4000", "1e5000", "inf", "nan", "0x1p4", " 1", "x"],
    "span": [10**6, 10**7, 10**8, 0, -1, 2**63 - 1, "x"],
    "second": [FAR, FAR + 1, FAR + 2, 0, -1, 2**63 - 1, "x"],
    "millisecond": [FAR * 1000, FAR * 1000 + 499, FAR * 1000 + 500, 0, -1, "x"],
    "db": [0, 1, 2, 0, 1, 16, -1, 2**31, "x"],
    "pattern": ["*", "?", "[a-b]", "[^a]*", "k*", "\\a", "*y", "[", "{x}*"],
}
EXPIRY = "[EX span] [PX span] [EXAT second] [PXAT millisecond]"
# Each [group] is used or left out at random. GT and LT go only with absolute times, since the two
# servers read their clocks at different moments.
FORMS = [
    "SET key value", "SET key int", f"SET key value [NX] [xx] [GET] [KEEPTTL] {EXPIRY}",
    "SETNX key value", "SETEX key span value", "PSETEX key span value", "GET key", "GETDEL key",
    "GETSET key value", f"GETEX key [PERSIST] {EXPIRY}", "MGET key [key] [key]",
    "MSET key value [key value]", "MSETNX key value [key value]", "APPEND key value", "STRLEN key",
    "SETRANGE key offset value", "GETRANGE key int int", "SUBSTR key int int", "INCR key",
    "DECR key", "INCRBY key int", "DECRBY key int", "INCRBYFLOAT key float",
    "LCS key key [LEN] [IDX] [MINMATCHLEN int] [WITHMATCHLEN]", "LCS key key IDX WITHMATCHLEN",
    "DEL key [key]", "UNLINK key [key]", "EXISTS key [key] [key]", "TOUCH key [key]", "TYPE key",
    "RENAME key key", "RENAMENX key key", "COPY key key [DB db] [REPLACE]", "MOVE key db",
    "EXPIRE key span [NX] [XX]", "PEXPIRE key span [NX] [XX]",
    "EXPIREAT key second [NX] [XX] [GT] [LT]", "PEXPIREAT key millisecond [NX] [XX] [GT] [LT]",
    "PERSIST key", "TTL key", "PTTL key", "EXPIRETIME key", "PEXPIRETIME key",
    "OBJECT ENCODING key", "OBJECT FREQ key", "KEYS pattern", "DBSIZE", "SELECT db", "SWAPDB db db",
    "SCAN 0 COUNT 1000 [MATCH pattern] [TYPE string] [TYPE list]", "PING [value]", "ECHO value",
]
# The two clocks may be this far apart, in each command's unit.
SLACK = {"TTL": 5, "PTTL": 5000, "EXPIRETIME": 5, "PEXPIRETIME": 5000}


def make_command(rng):
    head, *groups = rng.choice(FORMS).replace("]", "").split("[")
    groups = [group for group in groups if rng.random() < 0.3]
    rng.shuffle(groups)
    words = [rng.choice(POOLS[word]) if word in POOLS else word
             for word in " ".join([head, *groups]).split()]
    if rng.random() < 0.02:
        words = words[:-1] or ["NOPE"]
    elif rng.random() < 0.02:
        words.append("junk")
    return [str(word).encode("latin-1") for word in words]


def agree(name, ours, theirs):
    if isinstance(theirs, list) and name == "KEYS":
        return sorted(ours) == sorted(theirs)
    if isinstance(theirs, list) and name == "SCAN":
        return ours[0] == theirs[0] and sorted(ours[1]) == sorted(theirs[1])
    from_clock = name in SLACK and isinstance(theirs, int) and theirs > 0
    is_absolute = from_clock and "TIME" in name and theirs >= FAR * SLACK[name] // 5
    return from_clock and not is_absolute and abs(ours - theirs) <= SLACK[name]


@pytest.mark.parametrize("protocol", [2, 3])
def test_random_commands_get_the_same_replies(node, start_redis, protocol):
    seed = int(os.environ.get("SHOAL_SEED", protocol))
    rng = random.Random(seed)
    ours, theirs = node.connect(), start_redis().connect()
    ours("HELLO", protocol), theirs("HELLO", protocol)
    succeeded = set()
    history = []
    for step in range(30000):
        command = make_command(rng) if step % 300 else [b"FLUSHALL"]
        history.append(command)
        name = command[0].decode()
        ours.send(encode(*command)), theirs.send(encode(*command))
        our_reply, their_reply = ours.read(), theirs.read()
        assert ours.raw == theirs.raw or agree(name, our_reply, their_reply), (
            f"SHOAL_SEED={seed}: {ours.raw[:200]!r} is not {theirs.raw[:200]!r}, after "
            f"{[[word[:20] for word in earlier] for earlier in history[-8:]]}")
        if not isinstance(our_reply, Error):
            succeeded.add(name)
    assert succeeded >= {form.split()[0] for form in FORMS}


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
    "SHUTDOWN x", "SHUTDOWN ABORT", "NOPE " + "abcdefghij " * 20, "GET \"a", "*x", "*1\r\n+x",
])
def test_other_requests_get_the_same_replies(node, start_redis, request_line):
    replies = []
    for connection in (node.connect(), start_redis().connect()):
        connection.send(request_line.encode() + b"\r\n")
        connection.read()
        replies.append(connection.raw)
    assert replies[0] == replies[1]


def test_the_command_table_matches_that_of_redis_7_4(node, recorded):
    connection = node.connect()
    connection("HELLO", 3)
    theirs = {command["name"]: command for command in recorded("commands.jsonl")}
    rows = connection("COMMAND")
    for name, arity, flags, first, last, step, acl, tips, specs, _ in (
            rows + [subcommand for row in rows for subcommand in row[9]]):
        for spec in specs:
            for part in (spec["begin_search"], spec["find_keys"]):
                part.update(part.pop("spec"))
        assert theirs[name] == {
            "name": name, "arity": arity, "flags": flags, "first_key": first, "last_key": last,
            "step": step, "acl": acl, "tips": tips, "key_specs": specs}
    assert {name for name, command in theirs.items() if "@string" in command["acl"]} <= {
        row[0] for row in rows}


def test_what_changed_after_7_0_is_as_in_7_4(node, recorded):
    [case] = [case for case in recorded("replies.jsonl")
              if case["name"] == "client flags and library names"]
    connection = node.connect()
    for command, reply in case["steps"]:
        connection(*command)
        assert connection.raw.decode() == reply
