"""Replicas in a cluster, the names of nodes, and nodes that leave or move."""

import pytest

from support.replication import state, wait_until_level
from support.servers import BUS_OFFSET, clusterctl, run, wait_for


def as_map(words):
    return dict(zip(words[::2], words[1::2]))


def test_redis_cli_creates_and_checks_a_cluster_with_replicas_and_removes_one(shards):
    nodes = [shards.start_node() for _ in range(6)]
    run("redis-cli", "--cluster", "create", *(node.address for node in nodes),
        "--cluster-replicas", 1, "--cluster-yes", check=True)
    shards.wait_until_whole()
    report = run("redis-cli", "--cluster", "check", nodes[0].address, check=True).stdout
    assert report.count("| 1 slaves.") == 3 and "All 16384 slots covered" in report

    run("redis-cli", "--cluster", "del-node", nodes[0].address, nodes[5].id, check=True)
    assert [len(node.view()) for node in nodes] == [5] * 5 + [1]
    run("redis-cli", "--cluster", "add-node", nodes[5].address, nodes[0].address,
        "--cluster-slave", check=True)
    shards.wait_until_whole()
    assert state(nodes[5])["role"] == "slave"


@pytest.mark.parametrize("system", ["Shoal", "Redis"])
def test_replies_about_replicas_are_those_of_redis(shards, system):
    primary, other, replica = shards.form(2, 3, 3000, system=system)
    key, foreign_key, unknown = shards.key_in(0), shards.key_in(1), "f" * 40
    moved = f"MOVED {primary('CLUSTER', 'KEYSLOT', key)} {primary.address}"
    primary("SET", key, "v")
    wait_until_level(primary, replica)

    client = replica.connect()
    assert client.pipeline([
        ("GET", key), ("READONLY",), ("GET", key), ("SET", key, 1), ("MULTI",), ("GET", key),
        ("EXEC",), ("FLUSHALL",), ("READWRITE",), ("GET", key), ("READONLY",),
    ]) == [moved, "OK", "v", moved, "OK", "QUEUED", ["v"],
           "READONLY You can't write against a read only replica.", "OK", moved, "OK"]
    assert client("GET", foreign_key).endswith(other.address)
    assert "flags=r" in client("CLIENT", "INFO")

    for node, words, error in [
        (replica, ("REPLICATE", unknown), f"Unknown node {unknown}"),
        (replica, ("REPLICATE", replica.id), "Can't replicate myself"),
        (other, ("REPLICATE", replica.id), "I can only replicate a master, not a replica."),
        (other, ("REPLICATE", primary.id),
         "To set a master the node must be empty and without assigned slots."),
        (other, ("REPLICAS", replica.id), "The specified node is not a master"),
        (other, ("FORGET", "x"), "Unknown node x"),
        (other, ("FORGET", other.id), "I tried hard but I can't forget myself..."),
        (replica, ("FORGET", primary.id), "Can't forget my master!"),
        (primary, ("FAILOVER",), "You should send CLUSTER FAILOVER to a replica"),
        (replica, ("FAILOVER", "NOW"), "syntax error"),
        (primary, ("RESET",), "CLUSTER RESET can't be called with master nodes containing keys"),
        (replica, ("RESET", "WARM"), "syntax error"),
        (primary, ("FLUSHSLOTS",), "DB must be empty to perform CLUSTER FLUSHSLOTS."),
        (primary, ("SET-CONFIG-EPOCH", -1), "Invalid config epoch specified: -1"),
        (primary, ("SET-CONFIG-EPOCH", 1),
         "The user can assign a config epoch only when the node does not know any other node."),
    ]:
        assert node("CLUSTER", *words) == f"ERR {error}"

    [line] = other("CLUSTER", "REPLICAS", primary.id)
    assert line.split()[2:4] == ["slave", primary.id] and len(line.split()) == 8
    wait_for(lambda: [server[2] for server in min(other("CLUSTER", "SLOTS"))[2:]]
             == [primary.id, replica.id])
    shard = min(map(as_map, other("CLUSTER", "SHARDS")), key=lambda each: each["slots"])
    assert sorted((as_map(each)["role"], as_map(each)["health"]) for each in shard["nodes"]) == [
        ("master", "online"), ("replica", "online")]
    expected = sorted((way, node.id) for way in ("to", "from") for node in (primary, replica))
    wait_for(lambda: sorted((as_map(link)["direction"], as_map(link)["node"])
                            for link in other("CLUSTER", "LINKS")) == expected)
    assert list(as_map(other("CLUSTER", "LINKS")[0])) == [
        "direction", "node", "create-time", "events", "send-buffer-allocated", "send-buffer-used"]


def test_epochs_slots_and_the_state_file_can_be_set_by_hand(shards):
    node = shards.start_node()
    assert node("CLUSTER", "SET-CONFIG-EPOCH", 7) == "OK"
    assert node("CLUSTER", "SET-CONFIG-EPOCH", 8) == "ERR Node config epoch is already non-zero"
    (node.folder / "nodes.conf").unlink()
    assert node("CLUSTER", "SAVECONFIG") == "OK"
    assert node.crash_and_start().fields("CLUSTER", "INFO")["cluster_my_epoch"] == "7"

    first, last = sorted(shards.form(2, 2), key=lambda each: each.id)
    assert [first("CLUSTER", "BUMPEPOCH") for _ in range(2)] == ["BUMPED 2", "STILL 2"]
    assert first("CLUSTER", "FLUSHSLOTS") == "OK"
    wait_for(lambda: last.fields("CLUSTER", "INFO")["cluster_slots_assigned"] == "8192")


def test_shard_subscribers_stay_through_a_failover_but_not_when_their_node_leaves_the_shard(shards):
    primary, other, replica = shards.form(2, 3)
    channel, subscriber = shards.key_in(0), replica.connect()
    assert subscriber("SSUBSCRIBE", channel) == ["ssubscribe", channel, 1]
    assert replica("SPUBLISH", channel, "a").startswith("MOVED")
    primary("SPUBLISH", channel, "a")
    assert subscriber.read() == ["smessage", channel, "a"]

    for successor in (replica, primary):
        successor("CLUSTER", "FAILOVER")
        wait_for(successor.serves)
        shards.wait_until_whole()
        successor("SPUBLISH", channel, "b")
        assert subscriber.read() == ["smessage", channel, "b"]
    assert replica("CLUSTER", "REPLICATE", other.id) == "OK"
    assert subscriber.read() == ["sunsubscribe", channel, 0]


def test_a_replica_that_changes_shards_takes_even_an_empty_primarys_data(shards):
    _, other, replica = shards.form(2, 3)
    shards.fill(0)
    assert replica("CLUSTER", "REPLICATE", other.id) == "OK"
    wait_for(lambda: replica.follows(other))
    assert replica("DBSIZE") == 0
    assert replica.crash_and_start().fields("INFO")["master_port"] == str(other.port)


def test_a_replica_that_has_changed_shards_does_not_pass_for_a_copy_of_the_new_one(shards):
    _, other, mover = shards.form(2, 3, failover_on_refused="no")
    shards.fill(0)
    shards.fill(1, 500)
    assert other("CONFIG", "SET", "repl-diskless-sync-delay", 600) == other("SAVE") == "OK"
    assert mover("CLUSTER", "REPLICATE", other.id) == "OK"
    wait_for(lambda: other.view()[mover.id][3] == other.id)
    assert other("CLUSTER", "SAVECONFIG") == "OK"
    other.crash_and_start()
    wait_for(lambda: mover.follows(other))
    assert (other("DBSIZE"), mover("DBSIZE")) == (500, 500)


def test_a_meet_right_after_a_reset_does_not_bring_the_old_cluster_along(shards):
    primary, replica = shards.form(1, 2, appendonly="yes")
    shards.fill(0)
    stranger = shards.start_node()
    assert replica.connect().pipeline([
        ("MULTI",), ("CLUSTER", "RESET"), ("CLUSTER", "MEET", stranger.host, stranger.port),
        ("EXEC",)])[-1] == ["OK", "OK"]
    wait_for(lambda: replica.id in stranger.view())
    assert primary.id not in stranger.view()
    assert replica.stop() == 0
    assert replica.start()("DBSIZE") == 0


def test_a_forgotten_node_stays_out_until_it_is_reset(shards):
    *members, outcast = shards.form(nodes=4)
    shards.fill(0)
    assert members[1]("CLUSTER", "FORGET", outcast.id) == "OK"
    wait_for(lambda: "the cluster has forgotten this node" in outcast.log)
    assert members[2]("CLUSTER", "FORGET", outcast.id) == "OK"
    members[2].crash_and_start()
    outcast("CLUSTER", "MEET", members[2].host, members[2].port)
    wait_for(lambda: "MEET failed" in outcast.log and "has been forgotten" in outcast.log)
    assert [len(node.view()) for node in members] == [3] * 3

    assert outcast("CLUSTER", "RESET") == "OK"
    assert (outcast("DBSIZE"), state(outcast)["role"]) == (0, "master")
    outcast("CLUSTER", "MEET", members[2].host, members[2].port)
    wait_for(lambda: all(outcast.id in node.view() for node in members))
    assert outcast("CLUSTER", "RESET", "HARD") == "OK"
    assert list(outcast.crash_and_start().view()) == [outcast("CLUSTER", "MYID")] != [outcast.id]


def test_the_slots_of_a_forgotten_shard_can_be_given_to_another(shards):
    first, second, last = shards.form(nodes=3)
    last.kill()
    assert first("CLUSTER", "FORGET", last.id) == "OK"
    assert first.fields("CLUSTER", "INFO")["cluster_slots_assigned"] == "10922"
    assert first("CLUSTER", "ADDSLOTSRANGE", 10922, 16383) == "OK"
    wait_for(lambda: second("GET", "foo") == f"MOVED 12182 {first.address}")
    assert clusterctl("check", second.address).returncode == 0


def test_a_node_of_another_cluster_at_a_dead_primarys_address_gets_no_peer_or_replica(shards):
    primary, replica = shards.form(1, 2)
    shards.fill(0)
    stranger, its_peer = shards.form(2, 2)
    primary.kill()
    stranger.crash_and_start(port=primary.port)
    wait_for(lambda: "not of this node's shard" in state(replica).get("master_link_error", "")
             and "another node has this address now" in replica.log)
    shards.wait_until_whole([stranger, its_peer])
    assert set(stranger.view()) == {stranger.id, its_peer.id}
    assert set(replica.view()) == {primary.id, replica.id} and replica("DBSIZE") == 1000


def test_nodes_that_have_all_moved_find_each_other_by_a_seed(shards):
    nodes = shards.form(2, 4, own_settings=lambda number: {"bind": f"127.0.1.{number + 1}"},
                        appendonly="yes", failover_on_refused="no")
    shards.fill(0)
    for node in nodes:
        node.kill()
    seed = f"localhost:1@{nodes[0].port + BUS_OFFSET}"
    for number, node in enumerate(nodes):
        node.start(bind=f"127.0.0.{number + 1}", cluster_seeds=seed)
    shards.wait_until_whole()
    assert nodes[1]("GET", shards.key_in(0)).endswith(nodes[0].address)
    assert nodes[2]("DBSIZE") == 1000


@pytest.mark.parametrize("system", ["Shoal", "Redis"])
def test_clients_are_given_the_kind_of_name_that_is_preferred(shards, system):
    first, last = shards.form(2, 2, 3000, system=system)
    assert last("CONFIG", "SET", "cluster-announce-hostname", "last.example") == "OK"
    wait_for(lambda: first.view()[last.id][1].endswith(",last.example"))
    for kind, endpoint, others in [
        ("ip", "127.0.0.1", ["hostname", "last.example"]),
        ("hostname", "last.example", ["ip", "127.0.0.1"]),
        ("unknown-endpoint", None, ["ip", "127.0.0.1", "hostname", "last.example"]),
    ]:
        assert first("CONFIG", "SET", "cluster-preferred-endpoint-type", kind) == "OK"
        assert first("GET", "foo") == f"MOVED 12182 {endpoint or ''}:{last.port}"
        assert max(first("CLUSTER", "SLOTS"))[2] == [endpoint, last.port, last.id, others]


@pytest.mark.parametrize("name, value, cause", [
    ("availability-zone", "a b", "without spaces"),
    ("cluster-announce-hostname", "a,b", "host name"),
    ("cluster-announce-human-nodename", "a\nb", "without spaces"),
    ("cluster-seeds", "host:65535", "no valid bus port"), ("cluster-seeds", "host", "HOST:PORT")])
def test_names_that_would_not_do_are_refused(shards, name, value, cause):
    assert cause in shards.start_node()("CONFIG", "SET", name, value)
