"""Data of every type to store, and ways to wait for files and to compare what they bring back."""

from support.resp import Error
from support.servers import wait_for

DEBUG = {"enable_debug_command": "yes"}
FAR = 4_000_000_000_000  # A deadline, in Unix milliseconds.


def fill(server):
    """Every type in each of its encodings, as Redis 7.0 has them."""
    commands: list[tuple] = [("SELECT", 5), ("SET", "elsewhere", 1), ("SELECT", 0)]
    for size in (3, 1500):
        words = [f"word {number}" for number in range(size)]
        commands += [
            ("SET", f"text{size}", "ab\r\n\0" * size * 30, "PXAT", FAR), ("SET", size, -size),
            ("RPUSH", f"list{size}", *words, *range(size)), ("SADD", f"set{size}", *words),
            ("SADD", f"numbers{size}", *range(size)), ("PFADD", f"seen{size}", *words),
            ("HSET", f"hash{size}", *(part for word in words for part in (word, len(word)))),
            ("ZADD", f"zset{size}", "-inf", "", *(x for pair in enumerate(words) for x in pair)),
            *(("XADD", f"stream{size}", number + 1, word, 1) for number, word in enumerate(words)),
            ("XGROUP", "CREATE", f"stream{size}", "group", 0),
            ("XREADGROUP", "GROUP", "group", "reader", "COUNT", 2, "STREAMS", f"stream{size}", ">"),
            ("XDEL", f"stream{size}", 3), ("PEXPIREAT", f"list{size}", FAR + size)]
    commands.append(("XGROUP", "CREATE", "empty", "group", "$", "MKSTREAM"))
    assert not [reply for reply in server.connect().pipeline(commands) if isinstance(reply, Error)]


def pairs(items):
    return dict(zip(items[::2], items[1::2]))


def describe_stream(run, key):
    groups = {}
    for group in map(pairs, run("XINFO", "GROUPS", key)):
        pending = run("XPENDING", key, group["name"], "-", "+", 10**6)
        groups[group["name"]] = {"last_delivered_id": group["last-delivered-id"],
                                 "pending": [entry[:2] for entry in pending]}
    return {"value": run("XRANGE", key, "-", "+"), "groups": groups}


def describe(run, key):
    kind = run("TYPE", key)
    readers = {
        "string": lambda: run("GET", key),
        "list": lambda: run("LRANGE", key, 0, -1),
        "set": lambda: sorted(run("SMEMBERS", key)),
        "hash": lambda: pairs(run("HGETALL", key)),
        # Whether a zero keeps its sign depends on the encoding, so that is dropped.
        "zset": lambda: {member: repr(float(score) + 0.0) for member, score
                         in pairs(run("ZRANGE", key, 0, -1, "WITHSCORES")).items()},
    }
    facts = describe_stream(run, key) if kind == "stream" else {"value": readers[kind]()}
    if (deadline := run("PEXPIRETIME", key)) >= 0:
        facts["expires_at_ms"] = deadline
    if kind == "hash":
        names = [name.encode("latin-1") for name in facts["value"]]
        times = run("HPEXPIRETIME", key, "FIELDS", len(names), *names)
        if not isinstance(times, Error) and max(times) > 0:
            facts["fields_expire_at_ms"] = {
                name: time for name, time in zip(facts["value"], times) if time > 0}
    return {"type": kind, **facts}


def contents(server):
    databases = {}
    with server.connect() as run:
        for name in run.fields("INFO", "keyspace"):
            run("SELECT", name[2:])
            keys = run("KEYS", "*")
            databases[name[2:]] = {key: describe(run, key.encode("latin-1")) for key in keys}
    return databases


def info(server):
    return server.fields("INFO", "persistence")


def wait_until_idle(server):
    """Until no save or rewrite is running or due."""
    names = ("rdb_bgsave_in_progress", "aof_rewrite_in_progress", "aof_rewrite_scheduled")
    wait_for(lambda: set(map(info(server).get, names)) == {"0"}, 30)


def files_in(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*")
            if path.is_file() and path.name != "output" and path.suffix != ".lock"}
