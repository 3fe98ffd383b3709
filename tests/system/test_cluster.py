"""Routing, gossip and the state file, on real nodes."""

import re
import socket

import pytest

from support.servers import BIN, BUS_OFFSET, clusterctl, free_port, run, wait_for

SLOT_OF_FOO = 12182  # Which the last of three shards owns.


def layout(node):
    """CLUSTER NODES without what differs from node to node."""
    lines = [line.split() for line in node("CLUSTER", "NODES").splitlines()]
    return sorted((words[0], words[1], *words[6:]) for words in lines)


def settled(nodes):
    first = layout(nodes[0])
    return (len(first) == len(nodes) and all(line[3] == "connected" for line in first)
            and all(layout(node) == first for node in nodes))


def test_keys_are_served_by_their_owner_and_redirected_elsewhere(cluster):
    first, _, last = cluster
    assert first("SET", "foo", 1) == f"MOVED {SLOT_OF_FOO} {last.address}"
    assert first("OBJECT", "ENCODING", "foo") == f"MOVED {SLOT_OF_FOO} {last.address}"
    assert last("MSET", "foo", "bar", "{foo}.2", "baz") == "OK"
    for command in [("MGET", "foo", "bar"), ("RENAME", "foo", "bar"), ("LCS", "foo", "bar")]:
        assert last(*command) == "CROSSSLOT Keys in request don't hash to the same slot"
    assert last("CLUSTER", "COUNTKEYSINSLOT", SLOT_OF_FOO) == 2
    assert sorted(last("CLUSTER", "GETKEYSINSLOT", SLOT_OF_FOO, 9)) == ["foo", "{foo}.2"]


def test_a_slot_without_an_owner_takes_the_cluster_down(cluster):
    first, _, last = cluster
    last("SET", "foo", "v")
    assert first("CLUSTER", "DELSLOTS", 0) == "OK"
    wait_for(lambda: last.fields("CLUSTER", "INFO")["cluster_state"] == "fail")
    assert last("GET", "") == "CLUSTERDOWN Hash slot not served"
    assert last("GET", "foo") == "CLUSTERDOWN The cluster is down"

    last("CONFIG", "SET", "cluster-allow-reads-when-down", "yes")
    assert last("GET", "foo") == "v"
    assert last("DEL", "foo") == "CLUSTERDOWN The cluster is down and only accepts read commands"
    last("CONFIG", "SET", "cluster-require-full-coverage", "no")
    assert last("DEL", "foo") == 1

    assert last("CLUSTER", "ADDSLOTS", 0) == "OK"
    wait_for(lambda: first("GET", "") == f"MOVED 0 {last.address}")


def test_the_keys_of_a_slot_that_is_given_up_stay_but_are_not_served(cluster):
    first, _, last = cluster
    last.connect().pipeline([("SET", f"{{foo}}{i}", i) for i in range(5000)])
    assert last("CLUSTER", "DELSLOTS", SLOT_OF_FOO) == "OK"
    wait_for(lambda: settled(cluster))
    assert last("DBSIZE") == 5000
    assert first("CLUSTER", "ADDSLOTS", SLOT_OF_FOO) == "OK"
    wait_for(lambda: last("GET", "{foo}0") == f"MOVED {SLOT_OF_FOO} {first.address}")
    assert last("DBSIZE") == 5000 and "Keeping the keys of 1 slot" in last.log


def test_a_chain_of_meets_spreads_to_all(start_members):
    nodes = start_members(5)
    for node, neighbour in zip(nodes, nodes[1:]):
        assert node("CLUSTER", "MEET", neighbour.host, neighbour.port) == "OK"
    wait_for(lambda: settled(nodes))


def test_nodes_learn_the_addresses_that_they_are_bound_to(start_node):
    nodes = [start_node(cluster_enabled="yes", bind=f"127.0.0.{i}", cluster_port=free_port())
             for i in (2, 3)]
    nodes[0]("CLUSTER", "MEET", nodes[1].host, nodes[1].port, nodes[1].settings["cluster_port"])
    wait_for(lambda: settled(nodes))
    assert {line[1] for line in layout(nodes[0])} == {
        f"{node.address}@{node.settings['cluster_port']}" for node in nodes}


def test_a_node_on_two_networks_meets_from_the_one_that_leads_to_the_peer(other_host, start_node):
    inside, elsewhere = other_host
    for address in ("203.0.113.1/24", "203.0.113.2/24"):
        run(*inside, "ip", "address", "add", address, "dev", "lo", check=True)
    asker, asked = (start_node(wrapper=inside, cluster_enabled="yes", protected_mode="no", bind=ips)
                    for ips in (f"{elsewhere} 203.0.113.1", "203.0.113.2"))

    def cluster_command(node, *words):
        return run(*inside, "redis-cli", "-h", node.host, "-p", node.port, "CLUSTER", *words).stdout

    cluster_command(asker, "MEET", asked.host, asked.port)
    wait_for(lambda: f" 203.0.113.1:{asker.port}@" in cluster_command(asked, "NODES"))


def test_clients_are_given_the_announced_address(start_members):
    [node] = start_members(1, cluster_announce_ip="127.0.0.9", cluster_announce_port=1234,
                           cluster_announce_bus_port=4321)
    assert layout(node)[0][1] == "127.0.0.9:1234@4321"


def test_a_restart_of_every_node_keeps_identities_and_slots(cluster):
    before = layout(cluster[0])
    shards = [node("CLUSTER", "MYSHARDID") for node in cluster]
    for node in cluster:
        node.kill()
    for node in cluster:
        node.start()
    wait_for(lambda: settled(cluster))
    assert layout(cluster[0]) == before
    assert [node("CLUSTER", "MYSHARDID") for node in cluster] == shards


def test_a_node_that_comes_back_on_another_port_is_followed(cluster):
    first, _, last = cluster
    last.kill()
    last.start(port=free_port())
    wait_for(lambda: settled(cluster))
    assert first("GET", "foo") == f"MOVED {SLOT_OF_FOO} {last.address}"


def test_a_node_on_a_new_ip_warns_and_learns_that_from_a_peer(cluster):
    first, _, last = cluster
    last.kill()
    assert "does not listen" not in last.start().log
    last.kill()
    assert "sent to 127.0.0.1, where this node does not listen" in last.start(
        bind="127.0.0.5").log
    wait_for(lambda: first("GET", "foo") == f"MOVED {SLOT_OF_FOO} 127.0.0.5:{last.port}")
    wait_for(lambda: settled(cluster))


@pytest.mark.parametrize("mover_asks", [True, False])
def test_a_meet_brings_nodes_together_that_have_all_moved(start_cluster, mover_asks):
    first, last = cluster = start_cluster(2)
    first.kill()
    last.kill()
    first.start(bind="127.0.0.4")
    last.start(bind="127.0.0.5")
    asker, asked = (last, first) if mover_asks else (first, last)
    asker("CLUSTER", "MEET", asked.host, asked.port)
    wait_for(lambda: settled(cluster))
    wait_for(lambda: first("GET", "foo") == f"MOVED {SLOT_OF_FOO} 127.0.0.5:{last.port}")


def test_a_restarted_node_takes_no_write_for_a_slot_that_it_lost(start_cluster):
    first, last = start_cluster(2)
    last.kill()
    assert first("CLUSTER", "DELSLOTS", SLOT_OF_FOO) == "OK"
    assert first("CLUSTER", "ADDSLOTS", SLOT_OF_FOO) == "OK"
    with first.frozen():
        assert last.start()("SET", "foo", "v") == "CLUSTERDOWN The cluster is down"
    wait_for(lambda: last("SET", "foo", "v") == f"MOVED {SLOT_OF_FOO} {first.address}")
    assert last("DBSIZE") == 0


def test_a_restarted_node_serves_once_it_has_a_majority_though_a_peer_is_down(start_cluster):
    first, second, last = start_cluster(3, cluster_require_full_coverage="no")
    for node in (first, second, last):
        node.kill()
    assert last.start()("SET", "foo", "v") == "CLUSTERDOWN The cluster is down"
    second.start()
    wait_for(lambda: last("SET", "foo", "v") == "OK")


def test_slots_are_on_disk_once_acknowledged_and_the_pipeline_keeps_its_order(start_members):
    [node] = start_members(1)
    assert node.connect().pipeline([
        ("CLUSTER", "ADDSLOTSRANGE", 0, 16383), ("INCR", "k"), ("CLUSTER", "DELSLOTS", 7),
    ]) == ["OK", 1, "OK"]
    node.kill()
    assert layout(node.start())[0][4:] == ("0-6", "8-16383")


def test_a_state_file_that_cannot_be_written_is_reported_and_caught_up(cluster):
    first, second, _ = cluster
    obstacle = first.folder / "nodes.conf.new"
    obstacle.mkdir()
    assert "cannot create 'nodes.conf.new'" in first("CLUSTER", "DELSLOTS", 0)
    assert "cannot store its state" in clusterctl("check", first.address).stdout
    assert second.fields("CLUSTER", "INFO")["cluster_slots_assigned"] == "16384"
    obstacle.rmdir()
    wait_for(lambda: second.fields("CLUSTER", "INFO")["cluster_slots_assigned"] == "16383")


def start_on(folder):
    return run(BIN / "shoal-node", "--port", free_port(), "--bind", "127.0.0.1",
               "--cluster-enabled", "yes", "--dir", folder)


def test_a_second_process_cannot_take_the_state_file(start_members):
    [node] = start_members(1)
    assert "'nodes.conf' is in use by another process" in start_on(node.folder).stderr


def test_a_damaged_state_file_stops_the_start_and_stays(start_members):
    [node] = start_members(1)
    node.stop()
    path = node.folder / "nodes.conf"
    damaged = path.read_bytes()[:-9]
    path.write_bytes(damaged)
    assert "'nodes.conf' is damaged" in start_on(node.folder).stderr
    assert path.read_bytes() == damaged


def test_an_empty_state_file_stops_the_start_and_stays(tmp_path):
    (tmp_path / "nodes.conf").touch()
    result = start_on(tmp_path)
    assert result.returncode == 1
    assert "'nodes.conf' is empty" in result.stderr and "remove it" in result.stderr
    assert (tmp_path / "nodes.conf").read_bytes() == b""


def test_the_cluster_file_of_redis_is_recognised_and_stays(start_redis):
    redis = start_redis(cluster_enabled="yes")
    redis.stop()
    before = (redis.folder / "nodes.conf").read_bytes()
    assert "'nodes.conf' is Redis's" in start_on(redis.folder).stderr
    assert (redis.folder / "nodes.conf").read_bytes() == before


def test_a_meet_with_another_working_cluster_is_refused(start_cluster):
    ours, theirs = start_cluster(2), start_cluster(2)
    ours[0]("CLUSTER", "MEET", theirs[0].host, theirs[0].port)
    wait_for(lambda: "two different clusters" in ours[0].log)
    assert settled(ours) and settled(theirs)


def test_a_meet_between_lone_nodes_with_the_same_slots_costs_no_key(start_members):
    nodes = start_members(2)
    for node in nodes:
        node("CLUSTER", "ADDSLOTSRANGE", 0, 16383)
        node("SET", "foo", node.port)
    nodes[0]("CLUSTER", "MEET", nodes[1].host, nodes[1].port)
    for node in nodes:
        wait_for(lambda: "both serve 16384 slots; one would lose its keys" in node.log)
        assert (len(layout(node)), node("GET", "foo")) == (1, str(node.port))


def test_pipelined_meets_with_two_clusters_leave_no_trace_in_the_second(start_cluster,
                                                                        start_members):
    left, right, [lone] = start_cluster(2), start_cluster(2), start_members(1)
    lone.connect().pipeline([("CLUSTER", "MEET", side[0].host, side[0].port)
                             for side in (left, right)])
    wait_for(lambda: "two different clusters" in lone.log)
    wait_for(lambda: (settled([*left, lone]) and settled(right))
             or (settled([*right, lone]) and settled(left)))


@pytest.mark.parametrize("noise", [b"GET / HTTP/1.1\r\n\r\n", b"\x03\0\0\0\xff\xff\xff", b"\0" * 4,
                                   b"\x02\0\0\0\x12\0", b""])
def test_noise_on_the_bus_only_closes_that_link(start_cluster, noise):
    nodes = start_cluster(2, cluster_node_timeout=1000)
    with socket.create_connection(("127.0.0.1", nodes[0].port + BUS_OFFSET), timeout=10) as link:
        link.sendall(noise)
        while link.recv(4096):
            pass
    wait_for(lambda: settled(nodes))


def test_replies_have_the_forms_that_redis_gives(start_members, start_redis):
    [node], redis = start_members(1, cluster_announce_ip="127.0.0.1"), start_redis(
        cluster_enabled="yes", cluster_announce_ip="127.0.0.1")
    commands = [
        "ADDSLOTS 5 7 6", "ADDSLOTSRANGE 100 200 300 300", "DELSLOTS 150", "DELSLOTSRANGE 199 200",
        "ADDSLOTS 5", "ADDSLOTS 16384", "ADDSLOTS x", "ADDSLOTS 1 1", "ADDSLOTSRANGE 2 1",
        "ADDSLOTSRANGE 1 2 3", "ADDSLOTSRANGE 1 2 2 3", "DELSLOTS 1", "DELSLOTSRANGE 5 8",
        "KEYSLOT a{b}c", "COUNTKEYSINSLOT -1", "COUNTKEYSINSLOT x", "COUNTKEYSINSLOT 5",
        "GETKEYSINSLOT 5 -1", "GETKEYSINSLOT 5 1", "MEET nowhere 7000", "MYID", "SLOTS", "SHARDS",
        "NODES", "NOPE",
    ]

    def transcript(server, protocol):
        connection = server.connect()
        connection("HELLO", protocol)
        for command in commands:
            reply = connection("CLUSTER", *command.split())
            text = reply if command == "NODES" else connection.raw.decode()
            text = text.replace(str(server.port + BUS_OFFSET), "BUS")
            text = re.sub("[0-9a-f]{40}", "ID", text).replace(str(server.port), "PORT")
            yield command, re.sub(r"\d+ connected", "EPOCH connected", text)

    for protocol in (2, 3):
        assert dict(transcript(node, protocol)) == dict(transcript(redis, protocol))
    assert list(node.fields("CLUSTER", "INFO")) == [
        *list(redis.fields("CLUSTER", "INFO"))[:11], "cluster_topology_digest"]


def test_cluster_commands_say_when_cluster_mode_is_off(node):
    assert node("CLUSTER", "INFO") == "ERR This instance has cluster support disabled"
