"""What scripts write, and the libraries of functions, reach every copy of the data."""

import pytest

from clusterctl_runs import done, error_of, findings
from support import admin
from support.replication import follow, wait_until_level
from support.resp import encode
from support.servers import wait_for
from support.stored_data import DEBUG, contents, info, wait_until_idle

RANDOM_WRITES = """
redis.call('sadd', KEYS[1], math.random(1e9), math.random(1e9))
redis.call('set', KEYS[2], redis.call('spop', KEYS[1]) .. redis.call('time')[2], 'ex', 1000)
return redis.call('incr', KEYS[3])"""


def library(name="counting", step=1):
    return (f"#!lua name={name}\nredis.register_function('{name}', "
            f"function(keys) return redis.call('incrby', keys[1], {step}) end)")


def names(server):
    return sorted(entry[1] for entry in server("FUNCTION", "LIST"))


@pytest.mark.parametrize("kinds", [("shoal", "shoal"), ("shoal", "redis"), ("redis", "shoal")])
def test_replicas_get_libraries_by_sync_and_by_stream_and_the_effects_of_scripts(start_kind, kinds):
    primary, replica = map(start_kind, kinds)
    replica("FUNCTION", "LOAD", library("own"))
    primary("FUNCTION", "LOAD", library("synced"))
    follow(replica, primary)
    for command in (("FUNCTION", "LOAD", library("gone")), ("FUNCTION", "LOAD", library()),
                    ("FUNCTION", "LOAD", "REPLACE", library(step=5)), ("FCALL", "counting", 1, "n"),
                    ("FUNCTION", "DELETE", "gone"), ("EVAL", RANDOM_WRITES, 3, "a", "b", "n")):
        primary(*command)
    wait_until_level(primary, replica)
    assert names(replica) == ["counting", "synced"] and contents(replica) == contents(primary)

    assert replica("EVAL", "return redis.call('get', 'n')", 0) == "6"
    for command in (("EVAL", "return redis.call('del', 'n')", 0), ("EVAL", "#!lua\nreturn 1", 0),
                    ("FCALL", "counting", 1, "n"), ("FUNCTION", "FLUSH")):
        assert replica(*command).startswith("READONLY")
    replica("REPLICAOF", "NO", "ONE")
    assert replica("FCALL", "counting", 1, "n") == 11


@pytest.mark.parametrize("preamble", ["yes", "no"])
def test_the_aof_has_them_before_and_after_a_rewrite(start_node, start_redis, preamble):
    node = start_node(appendonly="yes", aof_use_rdb_preamble=preamble)
    for name in ("rewritten", "appended"):
        node("BGREWRITEAOF")
        wait_until_idle(node)
        node("FUNCTION", "LOAD", library(name))
        node("EVAL", RANDOM_WRITES + " .. redis.call('incr', KEYS[1])", 3, "a", "b", "n")
    before = contents(node)
    node.crash_and_start()
    assert names(node) == ["appended", "rewritten"] and contents(node) == before

    node.kill()
    redis = start_redis(dir=node.folder, appendonly="yes")
    assert names(redis) == ["appended", "rewritten"] and contents(redis) == before


def test_an_aof_from_when_redis_recorded_the_scripts_themselves(data, start_node):
    script = "return redis.call('incr', KEYS[1])"
    (data / "appendonly.aof").write_bytes(
        encode("SCRIPT", "LOAD", script) + encode("EVAL", script, 1, "n")
        + encode("EVALSHA", "2bab3b661081db58bd2341920e0ba7cf5dc77b25", 1, "n"))
    assert start_node(dir=data, appendonly="yes")("GET", "n") == "2"


def test_set_repl_chooses_between_the_aof_and_the_replicas(start_kind):
    primary = start_kind(appendonly="yes")
    replica = follow(start_kind(), primary)
    primary("EVAL", "for _, name in ipairs(ARGV) do redis.set_repl(redis['REPL_' .. name]) "
                    "redis.call('set', name, 1) end", 0, "ALL", "AOF", "REPLICA", "NONE")
    primary("SET", "after", 1)
    wait_until_level(primary, replica)
    assert sorted(replica("KEYS", "*")) == ["ALL", "REPLICA", "after"]
    replica.kill()
    assert sorted(primary.crash_and_start()("KEYS", "*")) == ["ALL", "AOF", "after"]


def test_a_stored_library_that_cannot_be_loaded_is_kept(data, start_node, start_redis):
    redis = start_redis(dir=data)
    redis("FUNCTION", "LOAD", library() + " local s = 'x' for _ = 1, 22 do s = s .. s end")
    redis("SAVE")
    redis.kill()
    node = start_node(dir=data, script_memory_limit="1mb")
    assert "'counting' is kept, but its functions cannot be called" in node.log
    assert node("FCALL", "counting", 1, "n") == "ERR Function not found"
    assert node("SAVE") == "OK"
    assert node.crash_and_start(script_memory_limit="1gb")("FCALL", "counting", 1, "n") == 1


def test_keys_that_a_script_does_not_declare_pass_the_barrier_of_a_snapshot(start_node):
    node = start_node(**DEBUG)
    node("DEBUG", "POPULATE", 50000)
    node("EVAL", "for i = 1, 50000 do redis.call('hset', 'huge', i, i) end", 0)
    before = node("DEBUG", "DIGEST")
    overwrite = ("redis.call('hset', 'huge', 1, 'changed') "
                 "for i = 0, 49999 do redis.call('del', 'key:' .. i) end "
                 "return redis.call('info', 'persistence')")
    started, during = node.connect().pipeline([("BGSAVE",), ("EVAL", overwrite, 0)])
    assert started == "Background saving started" and "rdb_bgsave_in_progress:1" in during
    wait_for(lambda: info(node)["rdb_bgsave_in_progress"] == "0")
    assert node.crash_and_start()("DEBUG", "DIGEST") == before


def test_the_rules_of_a_cluster_hold_for_what_a_script_touches(shards):
    node, _, replica, _ = shards.form(2, 4)
    own, also_own, foreign = "b", "c", "a"

    def run(header, *call, server=node):
        return str(server("EVAL", header + "return redis.call(unpack(ARGV))", 1, own, *call))

    assert node("EVAL", "return 1", 1, foreign).startswith("MOVED")
    assert node("EVAL", "return 1", 2, own, also_own).startswith("CROSSSLOT")
    assert run("", "get", foreign).startswith("ERR Script attempted to access a non local key")
    assert run("", "mget", own, also_own).startswith("ERR Command 'mget' in script attempted")
    assert run("", "incr", also_own) == "1"
    assert run("#!lua flags=allow-cross-slot-keys\n", "incr", also_own) == "2"
    assert "keys that do not hash to the same slot" in run("#!lua\n", "incr", also_own)
    assert "'no-cluster' flag is set" in run("#!lua flags=no-cluster\n", "ping")
    assert run("", "select", 1).startswith("ERR SELECT is not allowed")

    assert run("", "get", own, server=replica).startswith("MOVED")
    reader = replica.connect()
    reader("READONLY")
    assert run("#!lua flags=no-writes\n", "get", own, server=reader) == "None"
    assert run("#!lua\n", "get", own, server=reader).startswith("MOVED")
    assert run("", "incr", own, server=reader).startswith("READONLY")


def test_scripts_and_new_libraries_do_not_disturb_a_migration(shards):
    source, target = shards.form(2, 2)
    source("MSET", *(word for n in range(300) for word in (f"{{b}}{n}", "v" * 500)))
    job = admin.start_moving(source, target, 0, 8191, max_bytes_per_second=1024)
    wait_for(lambda: admin.hidden_keys(target) > 0)
    source("FUNCTION", "LOAD", library())
    source("EVAL", RANDOM_WRITES + " + redis.call('incr', 'c')", 3, "{b}set", "{b}text", "{b}n")
    source("EVAL", "redis.set_repl(redis.REPL_NONE) redis.call('incr', '{b}n')", 0)
    before = contents(source)
    assert admin.job_at(source, job).trouble == ""
    admin.call(source, "LimitMigration", id=job)
    admin.stream(source, "WatchMigration", id=job)
    assert contents(target) == before


def test_libraries_reach_the_nodes_that_clusterctl_adds(cluster, start_members):
    primary, replica, stranger = start_members(3)
    entry = cluster[0].address
    for node in cluster:
        node("FUNCTION", "LOAD", library())
    stranger("FUNCTION", "LOAD", library(step=2))

    done("add-node", primary.address, entry, "--yes")
    done("add-node", replica.address, entry, "--replica", "--yes")
    assert names(primary) == names(replica) == ["counting"]
    refusal = error_of("add-node", stranger.address, entry, "--yes")
    assert "Library 'counting' already exists" in refusal
    assert len(stranger("CLUSTER", "NODES").splitlines()) == 1

    assert "libraries_differ" not in findings(primary, "warnings")
    primary("FUNCTION", "LOAD", "REPLACE", library(step=2))
    assert "libraries_differ" in findings(primary, "warnings")


def test_libraries_come_back_from_a_backup(start_cluster, shards, tmp_path):
    old = start_cluster()
    for node in old:
        node("FUNCTION", "LOAD", library())
    done("backup", old[0].address, tmp_path / "backup")
    new = shards.form(2, 4)
    done("restore", new[0].address, tmp_path / "backup", "--yes")
    wait_for(lambda: all(names(node) == ["counting"] for node in new))
