"""add-node, replicate, remove-node and apply."""

import collections
import itertools
import logging
import threading

import redis
from redis.exceptions import ExecAbortError, ResponseError

from clusterctl_runs import (actions, client_of, done, error_of, fill, findings, holds, jobs,
                             running, slot_counts)
from support.servers import wait_for


def is_alone(node):
    return len(node.view()) == 1 and node("DBSIZE") == 0


class Writer(threading.Thread):
    """Calls `write` with a cluster client, the keys in turn, and how often each was written."""

    def __init__(self, node, write, keys):
        super().__init__()
        self.counts: collections.Counter[str] = collections.Counter()
        self.error = None
        self._work = client_of(node), write, keys
        self._stopping = threading.Event()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self._stopping.set()
        self.join()
        assert self.error is None

    def run(self):
        client, write, keys = self._work
        try:
            for key in itertools.cycle(keys):
                if self._stopping.is_set():
                    return
                write(client, key, self.counts[key])
                self.counts[key] += 1
        except Exception as error:
            self.error = error


def count(client, key, written):
    assert client.incr(key) == written + 1


def append(client, key, written):
    assert client.rpush(key, written) == written + 1


def transfer(client, tag, written):
    """This redis-py leaves transactions, and so their redirects, to the application."""
    while True:
        transaction = client.get_redis_connection(client.get_node_from_key(tag)).pipeline()
        try:
            assert transaction.decr(f"{tag}from").incr(f"{tag}to").execute() == [
                -written - 1, written + 1]
            return
        except (ResponseError, ExecAbortError) as error:
            if "MOVED" not in str(error) and not isinstance(error, redis.exceptions.MovedError):
                raise
            client.nodes_manager.initialize()


def test_a_cluster_grows_to_five_shards_and_back_and_its_clients_notice_nothing(shards, caplog):
    caplog.set_level(logging.CRITICAL, "redis.cluster")  # It logs each redirect.
    old = shards.form(3, 6)
    first, new = old[0], [shards.start_node() for _ in range(4)]
    data = fill(first, 3000, size=1000)
    with (Writer(first, count, [f"count:{i}" for i in range(50)]) as counter,
          Writer(first, append, [f"list:{i}" for i in range(50)]) as appender,
          Writer(first, transfer, [f"{{account:{i}}}" for i in range(50)]) as banker):
        def change(*command):
            before = [writer.counts.total() for writer in (counter, appender, banker)]
            done(*command, "--yes")
            assert all(writer.error is None and writer.counts.total() > written
                       for writer, written in zip((counter, appender, banker), before))

        for primary, replica in (new[:2], new[2:]):
            change("add-node", primary.address, first.address)
            change("add-node", replica.address, first.address, "--replica")
            assert replica.follows(primary)
        change("rebalance", first.address, "--rate", "500kb")
        assert sorted(slot_counts(first, *old[:3], new[0], new[2])) == [3276] + [3277] * 4
        assert all(node("DBSIZE") > 500 for node in new)
        for node in new:
            change("remove-node", first.address, node.id, "--rate", "1mb")

    assert all(abs(slots - 5461) <= 2 for slots in slot_counts(first, *old[:3]))
    assert all(map(is_alone, new)) and findings(first) == [] and len(first.view()) == 6
    with client_of(first) as client:
        for key, written in counter.counts.items():
            assert client.getdel(key) == str(written)
        for key, written in appender.counts.items():
            assert client.lpop(key, written + 1) == [str(number) for number in range(written)]
        for tag, written in banker.counts.items():
            assert (client.getdel(f"{tag}from"), client.getdel(f"{tag}to")) == (
                str(-written), str(written))
    assert holds(first, data)
    wait_for(lambda: sum(replica("DBSIZE") for replica in old[3:]) == len(data))


def test_nodes_are_added_moved_and_removed_and_can_join_again(shards):
    first, second, third = shards.form(3, 3, cluster_allow_replica_migration="no")
    data, new = fill(first, 300), shards.start_node()
    new("CLUSTER", "ADDSLOTS", 1)
    add = ("add-node", new.address, first.address, "--master-id", first.id, "--yes")
    assert "only an empty node can join" in error_of(*add)
    new("CLUSTER", "DELSLOTS", 1)
    assert actions(done(*add, "--dry-run")) == ["meet", "replicate"] and is_alone(new)
    assert done(*add)["changed"] and new.follows(first) and not done(*add)["changed"]

    assert "primary with slots" in error_of("replicate", third.address, first.address, "--yes")
    done("replicate", new.id[:10], second.id[:10], "--via", first.address, "--yes")
    assert new.follows(second)

    report = done("del-node", second.address, second.address, "--keep-shard", "--yes")
    assert actions(report) == ["failover", "remove"] and is_alone(second)
    assert slot_counts(first, new) == [5461]
    done("add-node", second.address, new.address, "--yes")
    with running("remove-node", first.address, third.id, "--to", second.id, "--yes", "--rate",
                 "1kb") as interrupted:
        wait_for(lambda: jobs(first))
        interrupted.terminate()
        assert "go on moving" in interrupted.stderr.read()
    done("remove-node", first.address, third.id, "--to", second.id, "--yes", "--rate", 0)
    assert slot_counts(first, second) == [5462] and is_alone(third) and holds(first, data)


def test_dead_nodes_are_removed_but_keys_are_given_up_only_by_force(shards):
    nodes = shards.form(4, 6, cluster_replica_no_failover="yes")
    entry, data = nodes[3], fill(nodes[3], 300)

    def remove_dead(node, *flags, code=0):
        node.kill()
        wait_for(lambda: "fail" in entry.flags_of(node))
        return done("remove-node", entry.address, node.id, "--yes", *flags, code=code)

    assert actions(remove_dead(nodes[5])) == ["remove"]
    wait_for(lambda: nodes[4]("DBSIZE") == nodes[0]("DBSIZE"))
    assert actions(remove_dead(nodes[0])) == ["forced_failover", "remove"]
    assert findings(entry) == [] and holds(entry, data)

    kept = {key: value for key, value in data.items() if nodes[2]("EXISTS", key) != 1}
    assert "--force" in remove_dead(nodes[2], code=5)["error"]
    assert "is lost" in remove_dead(nodes[2], "--force")["warnings"][0]
    assert findings(entry) == [] and holds(entry, kept)


def test_a_primary_that_dies_while_it_is_drained_is_removed_all_the_same(shards):
    first, second, _, replica, *_ = shards.form(3, 6)
    data = fill(first, size=1000)
    wait_for(lambda: replica("DBSIZE") == first("DBSIZE"))
    with running("remove-node", first.address, first.id, "--yes", "--rate", "1kb") as removal:
        assert any("Moving" in line for line in removal.stdout)
        wait_for(shards.agree)
        first.kill()
        wait_for(replica.serves)
        done("migrations", "limit", second.address, "--rate", 0, "--yes")
        assert removal.wait(30) == 0, removal.stderr.read()
    assert len(second.view()) == 5 and findings(second) == [] and holds(second, data)


def test_apply_makes_grows_and_shrinks_a_cluster_and_a_failover_is_no_difference(shards, tmp_path):
    nodes = [shards.start_node(bind=f"127.0.0.{2 + number % 4}") for number in range(8)]
    zones = {node.address: f"zone{number % 2}" for number, node in enumerate(nodes)}
    file = tmp_path / "cluster.conf"

    def apply(members, *flags, replicas=1, code=0):
        lines = [f"replicas {replicas}"] + [
            f"node {node.address} zone {zones[node.address]}" + " weight 3" * (node is nodes[7])
            for node in members]
        file.write_text("\r\n".join(lines), "utf-8-sig")
        return done("apply", file, *flags, code=code)

    apply(nodes[:6], code=6)
    assert all(map(is_alone, nodes))
    report = apply(nodes[:6], "--yes")["cluster"]
    assert (report["healthy"], report["warnings"]) == (True, [])
    assert {node["address"]: node["zone"] for node in report["nodes"]}.items() < zones.items()
    data = fill(nodes[0], 500)
    done("failover", report["nodes"][1]["address"])
    assert not apply(nodes[:6])["changed"]

    report = apply(nodes, "--yes")["cluster"]
    assert sorted(node["slot_count"] for node in report["nodes"])[4:] == [2730, 2731, 2731, 8192]
    assert report["warnings"] == [] and not apply(nodes)["changed"]

    for members, replicas in ((nodes[2:], 1), (nodes[2:6], 0)):
        report = apply(members, "--yes", replicas=replicas)["cluster"]
        roles = collections.Counter(node["role"] for node in report["nodes"])
        assert (roles.total(), roles["primary"]) == (len(members), len(members) // (replicas + 1))
        assert holds(members[0], data) and not apply(members, replicas=replicas)["changed"]
    assert all(map(is_alone, nodes[:2] + nodes[6:]))

    nodes[5].kill()
    assert f"{file}:5: {nodes[5].address}" in apply(nodes[2:6], replicas=0, code=3)["error"]
