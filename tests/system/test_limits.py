"""Short requests that ask for a lot. The node has little memory, and a reply has 20 s to come."""

import hashlib
import re

import pytest

from support.payloads import sealed
from support.resp import Error, encode
from support.servers import ROOT, wait_for

MB = 1 << 20
MOST = 2**63 - 1
TOO_LONG = "ERR a pattern may have at most 8192 bytes"


@pytest.fixture
def start_capped(start_node):
    """An allocation that passes the cap ends the node, even if it is never touched."""
    nodes = []

    def start(**settings):
        nodes.append(start_node(wrapper=["prlimit", f"--data={512 * MB}"], save="", **settings))
        return nodes[-1]

    yield start
    for node in nodes:
        assert node.process.poll() is None, node.log
        assert node.memory("VmHWM") < 128 * MB


@pytest.fixture
def client(start_capped):
    return start_capped().connect()


@pytest.mark.parametrize("pattern", [
    "*" + "a" * 8190 + "b",
    "*" + "?" * 8189 + "b*",
    "*" + "[a-c]" * 1638 + "b",
    "*[" + "~" * 8189 + "b",
    "a*" * 4095 + "b",
], ids=lambda pattern: pattern[:6])
def test_the_worst_patterns_get_the_right_answer_on_long_names(start_capped, pattern):
    node = start_capped()
    client, subscriber = node.connect(), node.connect()
    miss, hit = "a" * MB, "a" * MB + "b"
    client("MSET", miss, 1, hit, 1)
    assert client("KEYS", pattern) == [hit]
    assert client("SCAN", 0, "MATCH", pattern) == ["0", [hit]]
    assert client("CONFIG", "GET", pattern) == []
    subscriber("PSUBSCRIBE", pattern)
    assert [client("PUBLISH", channel, "") for channel in (miss, hit)] == [0, 1]


def test_a_longer_pattern_is_refused_by_each_command_that_takes_one(client):
    client.pipeline([("HSET", "h", "a", 1), ("SADD", "s", "a"), ("ZADD", "z", 1, "a")])
    for command in ["KEYS", "SCAN 0 MATCH", "HSCAN h 0 MATCH", "SSCAN s 0 MATCH", "ZSCAN z 0 MATCH",
                    "PSUBSCRIBE a", "PUBSUB CHANNELS", "PUBSUB SHARDCHANNELS", "CONFIG GET a",
                    "COMMAND LIST FILTERBY PATTERN", "FUNCTION LIST LIBRARYNAME"]:
        assert client(*command.split(), "?" * 8193) == TOO_LONG, command
    assert client("PUBSUB", "NUMPAT") == 0


DATA = [
    "SET string abc", "RPUSH list 1 2", "HSET hash a 1", "SADD set 1", "ZADD zset 1 a",
    "GEOADD geo 0 0 a", "XADD stream 1-0 a 1", "XGROUP CREATE stream g 0",
    "XREADGROUP GROUP g c STREAMS stream >",
]
SCRIPT = hashlib.sha1(b"return").hexdigest()
ENTRY = ["1-0", ["a", "1"]]

# The reply to each command when N is the largest integer. An error is given by its start.
HUGE_NUMBERS = [
    (["0", ["set"]], ["SCAN 0 COUNT N MATCH set"]),
    (["0", []], ["SCAN N MATCH none"]),
    (["0", ["1"]], ["SSCAN set 0 COUNT N"]),
    (["0", ["a", "1"]], ["HSCAN hash 0 COUNT N", "ZSCAN zset 0 COUNT N"]),
    ("bc", ["GETRANGE string 1 N", "SUBSTR string 1 N"]),
    (["matches", [], "len", 3], ["LCS string string IDX MINMATCHLEN N"]),
    (10, ["BITCOUNT string -N N BIT"]),
    (-1, ["BITPOS string 1 N N BIT"]),
    (None, ["LINDEX list N", "LPOS list 2 RANK -N"]),
    ([1], ["LPOS list 2 COUNT N MAXLEN N"]),
    (["1", "2"], ["LPOP list N", "LRANGE list -N N"]),
    (["2", "1"], ["RPOP list N"]),
    (["2"], ["SORT list LIMIT 1 N", "SORT_RO list BY nosort LIMIT 1 N"]),
    (["list", ["1", "2"]], ["LMPOP 1 list LEFT COUNT N", "BLMPOP 0.01 1 list LEFT COUNT N"]),
    (["1"], ["SPOP set N", "SRANDMEMBER set N"]),
    (["a", "1"], ["ZPOPMAX zset N", "ZPOPMIN zset N"]),
    (["zset", [["a", "1"]]], ["ZMPOP 1 zset MIN COUNT N", "BZMPOP 0.01 1 zset MIN COUNT N"]),
    (["a"], [
        "HRANDFIELD hash N", "ZRANDMEMBER zset N", "ZRANGE zset -N N", "ZREVRANGE zset -N N",
        "ZRANGEBYSCORE zset 0 1 LIMIT 0 N", "ZREVRANGEBYLEX zset + - LIMIT 0 N",
        "GEORADIUS geo 0 0 N km COUNT N", "GEORADIUS_RO geo 0 0 1 km COUNT N ANY",
        "GEORADIUSBYMEMBER geo a 1 km COUNT N", "GEORADIUSBYMEMBER_RO geo a N km COUNT N ANY",
        "GEOSEARCH geo FROMMEMBER a BYBOX N N km COUNT N"]),
    ([], [
        "SORT list LIMIT N N", "ZRANGEBYLEX zset - + LIMIT N N", "SLOWLOG GET N", "ACL LOG N",
        "ZREVRANGEBYSCORE zset 1 0 LIMIT N N", "XPENDING stream g IDLE N - + N"]),
    (1, [
        "LREM list -N 1", "SINTERCARD 1 set LIMIT N", "ZINTERCARD 1 zset LIMIT N",
        "ZRANGESTORE to zset -N N", "ZREMRANGEBYRANK zset -N N", "XTRIM stream MAXLEN ~ 0 LIMIT N",
        "GEOSEARCHSTORE to geo FROMMEMBER a BYRADIUS 1 m COUNT N"]),
    ("OK", [
        "LTRIM list -N N", "XGROUP CREATE stream h 0 ENTRIESREAD N",
        "XGROUP SETID stream g 0 ENTRIESREAD N", "XSETID stream N ENTRIESADDED N"]),
    ("2-0", ["XADD stream MAXLEN ~ N LIMIT N 2-0 a 1"]),
    ([ENTRY], [
        "XRANGE stream - + COUNT N", "XREVRANGE stream + - COUNT N",
        "XCLAIM stream g c 0 1-0 IDLE N RETRYCOUNT N"]),
    ([["stream", [ENTRY]]], [
        "XREAD COUNT N STREAMS stream 0", "XREADGROUP GROUP g c COUNT N STREAMS stream 0"]),
    (0, ["WAIT N 1"]),
    ([0, 0], ["WAITAOF 0 N 1"]),
    (Error("ERR value is out of range"), [
        "SELECT N", "HRANDFIELD hash -N", "HRANDFIELD hash N WITHVALUES", "SRANDMEMBER set -N",
        "ZRANDMEMBER zset -N"]),
    (Error("ERR invalid second DB index"), ["SWAPDB 0 N"]),
    (Error("ERR index out of range"), ["LSET list N a"]),
    (Error("ERR string exceeds maximum allowed size"), ["SETRANGE string N a"]),
    (Error("ERR bit offset is not an integer or out of range"), [
        "GETBIT string N", "SETBIT string N 1", "BITFIELD string SET u8 #N 1",
        "BITFIELD string INCRBY i64 N 1", "BITFIELD_RO string GET u8 N"]),
    (Error("ERR COUNT must be > 0"), ["XAUTOCLAIM stream g c 0 - COUNT N"]),
    (Error("ERR invalid numkeys value"), ["MSETEX N a b"]),
    (Error("ERR Invalid arguments specified"), ["COMMAND GETKEYS ZUNION N a"]),
    (Error("ERR Number of keys can't be greater than number of args"), [
        "SINTERCARD N set", "EVAL return N", "EVAL_RO return N", f"EVALSHA {SCRIPT} N",
        f"EVALSHA_RO {SCRIPT} N", "FCALL f N", "FCALL_RO f N"]),
    (Error("ERR syntax error"), [
        "LMPOP N list LEFT", "BLMPOP 0.01 N list LEFT", "ZMPOP N zset MIN", "ZINTERCARD N zset",
        "BZMPOP 0.01 N zset MIN", "ZDIFF N zset", "ZINTER N zset", "ZUNION N zset",
        "ZDIFFSTORE to N zset", "ZINTERSTORE to N zset", "ZUNIONSTORE to N zset"]),
    (Error("ERR The `numfields` parameter must match"), [
        *(f"{name} hash 1 FIELDS N a" for name in "HEXPIRE HEXPIREAT HPEXPIRE HPEXPIREAT".split()),
        *(f"{name} hash FIELDS N a" for name in
          "HEXPIRETIME HPEXPIRETIME HTTL HPTTL HPERSIST HGETDEL HGETEX".split()),
        "HSETEX hash FIELDS N a 1"]),
]
# Their replies are long, or vary: a count past the end gives what "all" does.
LIKE_ZERO = ["XINFO STREAM stream FULL COUNT N", "MEMORY USAGE hash SAMPLES N"]
IN_A_CLUSTER = ["CLUSTER GETKEYSINSLOT 0 N", "CLUSTER SLOT-STATS ORDERBY key-count LIMIT N"]
FROM_A_REPLICA = "PSYNC {} N"


def with_number(command, number):
    return re.sub(r"\bN\b", str(number), command).split()


def fill(client):
    client.pipeline([["FLUSHALL"], *map(str.split, DATA), ["SLOWLOG", "RESET"]])


def test_huge_counts_and_offsets_get_the_right_answer(start_capped):
    client = start_capped(slowlog_log_slower_than=-1).connect()
    assert client("SCRIPT", "LOAD", "return") == SCRIPT
    client("FUNCTION", "LOAD", "#!lua name=l\nredis.register_function{function_name='f', "
           "callback=function() end, flags={'no-writes'}}")
    for expected, commands in HUGE_NUMBERS:
        for command in commands:
            fill(client)
            reply = client(*with_number(command, MOST))
            if isinstance(reply, Error) and isinstance(expected, Error):
                reply = reply[:len(expected)]
            assert reply == expected, command
    for command in LIKE_ZERO:
        assert client(*with_number(command, MOST)) == client(*with_number(command, 0))


@pytest.mark.parametrize("number", [2**31 - 1, 2**32, 2**40, 2**61, 2**63, 2**64 - 1])
def test_no_memory_is_set_aside_for_a_count(start_capped, number):
    # SETBIT may rightly ask for a string of any length up to this.
    client = start_capped(proto_max_bulk_len="1mb").connect()
    for command in [command for _, commands in HUGE_NUMBERS for command in commands] + LIKE_ZERO:
        fill(client)
        client(*with_number(command, number))
        assert len(client.raw) < 1000, command


def test_huge_counts_in_a_cluster(start_capped):
    client = start_capped(cluster_enabled="yes").connect()
    keys, statistics = (client(*with_number(command, MOST)) for command in IN_A_CLUSTER)
    assert keys == []
    assert statistics.startswith("ERR Limit")


def test_a_replica_that_asks_for_a_huge_offset_gets_a_full_sync(start_capped):
    node = start_capped(repl_diskless_sync_delay=0)
    for offset in (MOST, -MOST):
        command = FROM_A_REPLICA.format(node.fields("INFO")["master_replid"])
        assert node.connect()(*with_number(command, offset)).startswith("FULLRESYNC")


def test_each_command_that_takes_a_count_or_an_offset_is_tried():
    tried = [command for _, commands in HUGE_NUMBERS for command in commands]
    tried += LIKE_ZERO + IN_A_CLUSTER + [FROM_A_REPLICA]
    rows = re.findall(r"^- `([A-Z_]+(?: [A-Z-]+)?) (.*)`", (ROOT / "docs/commands.md").read_text(),
                      re.MULTILINE)
    number = re.compile(r"\b(count|offset|num(?!ber)[a-z]+|index\d?|start|limit|cursor)\b")
    names = [name for name, syntax in rows if number.search(syntax)]
    assert len(names) > 90
    assert [name for name in names if not any(t.startswith(name + " ") for t in tried)] == []


def test_picks_that_repeat_cannot_multiply_a_large_value(client):
    large = "x" * MB
    client.pipeline([("SADD", "s", large), ("ZADD", "z", 1, large), ("HSET", "h", "a", large)])
    for command in ["SRANDMEMBER s -1025", "ZRANDMEMBER z -1025", "HRANDFIELD h -1025 WITHVALUES"]:
        assert client(*command.split()).endswith("may come to at most 1073741824 bytes"), command
    assert client("HRANDFIELD", "h", -1025) == ["a"] * 1025


@pytest.mark.parametrize("command", [
    ["SRANDMEMBER", "set", -100_000_000],
    ["MGET", *["large"] * 100_000],
    ["SORT", "set", *["GET", "larg*"] * 2000],
], ids=lambda command: command[0])
def test_the_output_limit_ends_a_reply_while_it_is_written(start_capped, command):
    node = start_capped(client_output_buffer_limit="normal 8mb 0 0")
    client = node.connect()
    client.pipeline([("SADD", "set", "e"), ("SET", "large", "x" * MB)])
    client.send(encode(*command, *["ALPHA"] * (command[0] == "SORT")))
    assert client.is_closed_by_peer()
    assert node.fields("INFO")["client_output_buffer_limit_disconnections"] == "1"


def test_lcs_refuses_strings_that_it_would_take_long_to_compare(client):
    client("SET", "k", "x" * MB)
    assert client("LCS", "k", "k").startswith("ERR Insufficient memory")


def length(number):
    return b"\x81" + number.to_bytes(8, "big")


def string(content):
    return length(len(content)) + content


def declarations(size):
    """Values that say that they have so many bytes or elements, and then end."""
    huge, word = length(size), min(size, 2**32 - 1).to_bytes(4, "little")
    empty_stream = b"\x15\x00" + bytes(8)
    group = empty_stream + b"\x01" + string(b"g") + bytes(3)
    return {
        "string": b"\x00" + huge + b"a",
        "LZF, compressed": b"\x00\xc3" + huge + length(1) + b"\x00a",
        "LZF, plain": b"\x00\xc3" + length(2) + huge + b"\x00a",
        **{f"type {kind}": bytes([kind]) + huge + string(b"1") * 2 for kind in (1, 2, 3, 4, 5, 14)},
        "list of listpacks": b"\x12" + huge + b"\x01" + string(b"a"),
        "hash with deadlines": b"\x18" + bytes(8) + huge + b"\x00" + string(b"a") * 2,
        "intset": b"\x0b" + string(b"\x08\0\0\0" + word + bytes(8)),
        "listpack": b"\x14" + string(word + b"\x01\0\x01\x01\xff"),
        "listpack's element": b"\x14" + string(b"\x0d\0\0\0\x01\0\xf0" + word + b"\x05\xff"),
        "ziplist's element": b"\x0a" + string(b"\x11\0\0\0\x0a\0\0\0\x01\0\0\x80" + word[::-1]
                                              + b"\xff"),
        "zipmap's field": b"\x09" + string(b"\x01\xfe" + word + b"\xff"),
        "stream's nodes": b"\x15" + huge + string(bytes(16)),
        "stream's groups": empty_stream + huge + string(b"g") + bytes(5),
        "group's pending entries": group + huge + bytes(25),
        "group's consumers": group + b"\x00" + huge + string(b"c") + bytes(17),
        "consumer's entries": group + b"\x00\x01" + string(b"c") + bytes(16) + huge,
    }


@pytest.mark.parametrize("size", [2**30, 2**32 - 1, 2**40, 2**64 - 1])
def test_sizes_that_a_payload_only_declares_take_no_memory(client, size):
    for name, body in declarations(size).items():
        assert client("RESTORE", "k", 0, sealed(body, 12)) == "ERR Bad data format", name
    assert client("FUNCTION", "RESTORE", sealed(b"\xf5" + length(size))).startswith("ERR")


def test_those_payloads_are_sound_but_for_their_sizes(client):
    sound = {"string": 1, "LZF, compressed": 2, "LZF, plain": 1, "type 1": 2, "type 4": 1,
             "list of listpacks": 1, "hash with deadlines": 1, "intset": 1, "listpack": 9,
             "listpack's element": 0, "ziplist's element": 0, "stream's groups": 1,
             "group's consumers": 1, "consumer's entries": 0}
    for name, size in sound.items():
        assert client("RESTORE", name, 0, sealed(declarations(size)[name], 12)) == "OK", name


@pytest.mark.parametrize("request_start, cause", [
    (b"*11\r\n", "unauthenticated multibulk length"),
    (b"*2\r\n$4\r\nAUTH\r\n$16385\r\n", "unauthenticated bulk length"),
    (b"x" * 65537, "too big inline request"),
    (b"*" + b"1" * 65536, "too big mbulk count string"),
    (b"*1\r\n$" + b"1" * 65536, "too big bulk count string"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_a_stranger_cannot_start_a_large_request(start_capped, request_start, cause):
    stranger = start_capped(requirepass="sesame").connect()
    stranger.send(request_start)
    assert stranger.read() == "ERR Protocol error: " + cause
    assert stranger.is_closed_by_peer()


def test_the_limits_of_a_stranger_return_with_reset(start_capped):
    client = start_capped(requirepass="sesame").connect()
    client.send(encode("AUTH", "sesame") + encode("ECHO", "x" * 20_000) + encode("RESET"))
    assert [client.read() for _ in range(3)] == ["OK", "x" * 20_000, "RESET"]
    client.send(b"*11\r\n")
    assert client.read() == "ERR Protocol error: unauthenticated multibulk length"


def test_strangers_who_never_finish_their_requests_hold_little(start_capped):
    node = start_capped(requirepass="sesame")
    member = node.connect()
    member("AUTH", "sesame")
    unfinished = encode(*["x" * 16384] * 10)[:-1]
    for _ in range(200):
        node.connect().send(unfinished)
    wait_for(lambda: member("CLIENT", "LIST").count(f" qbuf={len(unfinished)} ") == 200)
    assert int(member.fields("INFO")["mem_clients_normal"]) < 200 * 2 * len(unfinished)
