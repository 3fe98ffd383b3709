"""create --replicas, failover, and what status and check say of replicas."""

import json
import os
import pty
import shutil

import pytest

from support.servers import BIN, BUS_OFFSET, clusterctl, free_port, run, wait_for

# Failovers then happen only when a test asks for one.
MANUAL = {"cluster_replica_no_failover": "yes"}
KEY = "bar"  # In the first of three shards.


def create(nodes, *flags, replicas=1):
    return clusterctl("create", *(node.address for node in nodes), "--replicas", replicas, *flags)


def report_of(result, code=0):
    assert result.returncode == code, result.stdout + result.stderr
    return json.loads(result.stdout)


def status(node):
    return report_of(clusterctl("status", node.address, "--json"))


def problems(node):
    return sorted((problem["kind"], problem["node"]) for problem in status(node)["problems"])


def shards_of(plan):
    return [[shard["address"], *(replica["address"] for replica in shard["replicas"])]
            for shard in plan]


def follows(replica, primary):
    fields = replica.fields("INFO", "replication")
    return (fields.get("master_port"), fields.get("master_link_status")) == (
        str(primary.port), "up")


def leads(node):
    return node.fields("INFO", "replication")["role"] == "master"


@pytest.fixture
def start_fleet(start_members):
    return lambda count, **options: start_members(count, repl_diskless_sync_delay=0, **options)


@pytest.fixture
def start_shards(start_fleet):
    """Three primaries, and then their replicas in the same order."""
    def start(**options):
        nodes = start_fleet(6, **options)
        report_of(create(nodes, "--yes", "--json"))
        return nodes

    return start


def test_create_parts_copies_by_host_and_zone_and_returns_when_they_are_linked(start_fleet):
    nodes = [node for host, zone in enumerate(["east", "east", "west", "west"], 2)
             for node in start_fleet(1 + host % 2, bind=f"127.0.0.{host}", availability_zone=zone)]
    report = report_of(create(nodes, "--yes", "--json"))
    assert report["warnings"] == [] and len(report["plan"]) == 3
    by_address = {node.address: node for node in nodes}
    for primary, replica in shards_of(report["plan"]):
        assert follows(by_address[replica], by_address[primary])
    for shard in report["plan"]:
        assert {shard["zone"], shard["replicas"][0]["zone"]} == {"east", "west"}
    assert len({by_address[shard["address"]].host for shard in report["plan"]}) == 3
    assert " ZONE " in clusterctl("status", nodes[0].address).stdout


def test_create_waits_for_a_sync_that_the_primary_delays(start_members):
    nodes = start_members(2, repl_diskless_sync_delay=1)
    assert create(nodes, "--yes").returncode == 0
    assert follows(nodes[1], nodes[0])


def test_a_dry_run_shows_extra_replicas_and_shared_hosts(start_fleet):
    nodes = start_fleet(7)
    result = create(nodes, "--dry-run")
    assert result.returncode == 0 and "3 shards, with 4 replicas" in result.stdout
    assert result.stdout.count("share host 127.0.0.1") == 3
    assert (f"Warning: in the shard of slots 5461-10922, {nodes[1].address} and "
            f"{nodes[4].address} share host") in result.stdout
    assert all(node.fields("CLUSTER", "INFO")["cluster_known_nodes"] == "1" for node in nodes)


@pytest.mark.parametrize("arguments, cause", [
    (["create", "--replicas", "1"], "too few nodes"),
    (["create", "--replicas", "-1"], "--replicas takes a whole number"),
    (["create", "--replicas", "1.5"], "--replicas takes a whole number"),
    (["create", "--replicas", "9" * 30], "--replicas takes a whole number"),
    (["failover", "--force", "--takeover"], "excludes"),
])
def test_a_wrong_command_line_is_refused_before_any_node_is_asked(arguments, cause):
    result = clusterctl(*arguments, f"127.0.0.1:{free_port()}", "--json")
    assert cause in report_of(result, 2)["error"]


def test_create_finishes_an_interrupted_run_as_it_was_planned(start_fleet):
    nodes = start_fleet(6)
    planned = report_of(create(nodes, "--dry-run", "--json"))["plan"]
    obstacle = nodes[4].folder / "nodes.conf.new"
    obstacle.mkdir()
    failed = create(nodes, "--yes")
    assert failed.returncode != 0 and "the same command finishes" in failed.stderr
    obstacle.rmdir()
    report = report_of(create(nodes, "--yes", "--json"))
    assert report["changed"] and report["plan"] == planned
    assert all(follows(nodes[shard + 3], nodes[shard]) for shard in range(3))


def test_create_adds_replicas_to_shards_that_have_keys(start_fleet):
    nodes = start_fleet(6)
    assert create(nodes[:3], "--yes", replicas=0).returncode == 0
    nodes[0]("SET", KEY, "v")
    assert create(nodes, "--yes").returncode == 0
    assert nodes[3]("DBSIZE") == 1


def test_a_planned_failover_keeps_writes_and_create_keeps_the_new_roles(start_shards):
    nodes = start_shards()
    nodes[0]("SET", KEY, "v")
    report = report_of(clusterctl("failover", nodes[3].address, "--json"))
    assert (report["mode"], report["primary"], report["old_primary"]) == (
        "planned", nodes[3].address, nodes[0].address)
    assert nodes[3]("GET", KEY) == "v" and follows(nodes[0], nodes[3])

    again = report_of(create(nodes, "--json"))
    assert not again["changed"] and leads(nodes[3])
    assert shards_of(again["plan"])[0] == [nodes[3].address, nodes[0].address]
    assert create(nodes, "--yes", replicas=2).returncode == 5


def test_failover_refuses_a_primary_and_a_node_outside_any_cluster(start_shards, node):
    nodes = start_shards()
    error = report_of(clusterctl("failover", nodes[1].address, "--json"), 5)["error"]
    assert error.endswith(f"is a primary; name the replica to promote: {nodes[4].address}")
    assert "not in cluster mode" in report_of(
        clusterctl("failover", node.address, "--json"), 5)["error"]


@pytest.mark.parametrize("flag", ["--force", "--takeover"])
def test_a_failover_that_can_lose_writes_asks_first(start_shards, flag):
    nodes = start_shards()
    refused = clusterctl("failover", nodes[3].address, flag)
    assert refused.returncode == 6 and "will be lost" in refused.stdout and not leads(nodes[3])
    keyboard, terminal = pty.openpty()
    os.write(keyboard, b"y\n")
    agreed = clusterctl("failover", nodes[3].address, flag, stdin=terminal)
    os.close(keyboard)
    os.close(terminal)
    assert agreed.returncode == 0 and leads(nodes[3]) and not leads(nodes[0])


def test_a_dead_primary_is_diagnosed_and_replaced_by_force(start_shards):
    nodes = start_shards(**MANUAL)
    nodes[0].kill()
    wait_for(lambda: status(nodes[3])["nodes"][0]["failed"])
    assert problems(nodes[1]) == [("no_primary", nodes[0].address),
                                  ("unreachable", nodes[0].address)]
    planned = clusterctl("failover", nodes[3].address)
    assert planned.returncode == 5
    assert "--force" in planned.stderr and "CLUSTER" not in planned.stderr

    forced = clusterctl("failover", nodes[3].address, "--force", "--yes")
    assert forced.returncode == 0 and " unreachable,fail " in forced.stdout
    assert nodes[3]("SET", KEY, "v") == "OK"
    assert problems(nodes[1]) == [("unreachable", nodes[0].address)]


def test_a_primary_that_hangs_is_replaced_only_by_force(start_shards):
    nodes = start_shards(cluster_node_timeout=60000)
    with nodes[0].frozen():
        planned = clusterctl("failover", nodes[3].address)
        assert planned.returncode == 5 and "the primary has not answered" in planned.stderr
        # Waiting that long for the primary would outlast the limit on a run of clusterctl.
        forced = clusterctl("failover", nodes[3].address, "--force", "--yes", "--timeout", 600)
        assert forced.returncode == 0 and nodes[3]("SET", KEY, "v") == "OK"


def test_without_a_majority_it_takes_a_takeover(start_shards):
    nodes = start_shards(cluster_node_timeout=1000, cluster_require_full_coverage="no", **MANUAL)
    with nodes[0].frozen(), nodes[1].frozen():
        forced = clusterctl("failover", nodes[3].address, "--force", "--yes")
        assert forced.returncode == 5 and "--takeover" in forced.stderr
        shown = clusterctl("status", nodes[2].address, "--timeout", 1).stdout
        assert shown.count(" unreachable,fail? ") == 2 and "clients get CLUSTERDOWN" in shown
        taken = clusterctl("failover", nodes[3].address, "--takeover", "--yes")
        assert taken.returncode == 0 and nodes[3]("SET", KEY, "v") == "OK", taken.stderr


def test_a_takeover_says_when_another_shard_keeps_the_cluster_down(start_shards):
    nodes = start_shards(cluster_node_timeout=1000, **MANUAL)
    for node in nodes[:2]:
        node.kill()
    wait_for(lambda: not any(node["serving"] for node in status(nodes[2])["nodes"]))
    assert [kind for kind, _ in problems(nodes[2])] == ["no_primary"] * 2 + ["unreachable"] * 2

    first = clusterctl("failover", nodes[3].address, "--takeover", "--yes", "--timeout", 1)
    assert first.returncode == 1 and leads(nodes[3])
    assert "answers CLUSTERDOWN, since the shard of slots 5461-10922" in first.stderr
    assert clusterctl("failover", nodes[4].address, "--takeover", "--yes").returncode == 0
    assert nodes[4]("SET", "c", "v") == "OK"


def test_a_shard_whose_primary_was_forgotten_is_one_problem(start_shards):
    nodes = start_shards(**MANUAL)
    identity = nodes[0]("CLUSTER", "MYID")
    nodes[0].kill()
    nodes[1]("CLUSTER", "FORGET", identity)
    wait_for(lambda: all(problems(node) == [("no_primary", "")] for node in nodes[1:]))
    assert "no primary that could hand over" in clusterctl("failover", nodes[3].address).stderr
    report = report_of(clusterctl("failover", nodes[3].address, "--force", "--yes", "--json"))
    assert report["old_primary"] == "" and report["cluster"]["slots_covered"] == 16384


def test_status_shows_replicas_under_their_primaries_and_counts_keys_once(start_shards):
    nodes = start_shards()
    nodes[0]("SET", KEY, "v")
    wait_for(lambda: nodes[3]("DBSIZE") == 1 and status(nodes[4])["nodes"][1]["lag"] == "0")
    report = status(nodes[4])
    assert report["keys"] == "1" and "lag" not in report["nodes"][0]
    assert [(node["address"], node["role"]) for node in report["nodes"]] == [
        (nodes[shard + step].address, role)
        for shard in range(3) for step, role in [(0, "primary"), (3, "replica")]]
    assert report["nodes"][1]["primary_id"] == nodes[0]("CLUSTER", "MYID")


def test_a_replica_that_cannot_link_is_named_with_the_cause(start_fleet):
    nodes = start_fleet(2, requirepass="sesame")
    password = {"SHOAL_PASSWORD": "sesame"}
    created = clusterctl("create", *(node.address for node in nodes), "--replicas", 1, "--yes",
                         "--timeout", 2, "--json", env=password)
    [problem] = report_of(created, 1)["cluster"]["problems"]
    assert (problem["kind"], problem["node"]) == ("replica_unlinked", nodes[1].address)
    assert "masterauth" in problem["message"]
    assert clusterctl("check", nodes[0].address, env=password).returncode == 1
    refused = clusterctl("failover", nodes[1].address, env=password)
    assert refused.returncode == 5 and "masterauth" in refused.stderr


@pytest.mark.skipif(not shutil.which("nft"), reason="cutting a node off takes nftables")
def test_a_node_that_is_cut_off_is_one_problem_whoever_is_asked(other_host, start_fleet):
    inside, _ = other_host
    nodes = [node for host in range(2, 8) for node in start_fleet(
        1, wrapper=inside, bind=f"127.0.0.{host}", cluster_node_timeout=1000)]
    run(*inside, BIN / "clusterctl", "create", *(node.address for node in nodes), "--replicas", 1,
        "--yes", check=True)
    buses = ", ".join(str(node.port + BUS_OFFSET) for node in nodes)
    rules = [f"ip {end}addr {nodes[0].host} tcp {port}port {{ {buses} }} drop"
             for end in "sd" for port in "sd"]
    run(*inside, "nft", "-f", "-", check=True, input="table ip cut { chain bus { "
        f"type filter hook input priority 0; {'; '.join(rules)}; }}; }}\n")

    def findings(node):
        report = report_of(run(*inside, BIN / "clusterctl", "check", node.address, "--json"), 1)
        return report["nodes"][0]["address"], [
            (problem["kind"], problem["node"]) for problem in report["problems"]]

    # On a busy host some other problem may come and go before the cut is noticed.
    wait_for(lambda: '"kind": "failed"' in run(
        *inside, BIN / "clusterctl", "check", nodes[1].address, "--json").stdout)
    for asked in nodes[:2]:
        wait_for(lambda: findings(asked) == (nodes[3].address, [("failed", nodes[0].address)]))
