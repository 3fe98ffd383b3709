import json
import os
import pty
import signal
import socket

import pytest

from support.servers import ADMIN_OFFSET, BIN, clusterctl, free_port, run


def addresses(nodes):
    return [node.address for node in nodes]


def untouched(nodes):
    infos = [node.fields("CLUSTER", "INFO") for node in nodes]
    return all((info["cluster_known_nodes"], info["cluster_slots_assigned"]) == ("1", "0")
               for info in infos)


def test_create_gives_a_cluster_that_serves_at_once_and_can_be_run_again(start_members):
    nodes = start_members(3)
    report = json.loads(clusterctl("create", *addresses(nodes), "--yes", "--json").stdout)
    assert [(shard["address"], shard["slots"]) for shard in report["plan"]] == list(zip(
        addresses(nodes), [{"first": 0, "last": 5460}, {"first": 5461, "last": 10922},
                           {"first": 10923, "last": 16383}]))
    assert report["changed"] and report["cluster"]["healthy"]
    assert nodes[2]("SET", "foo", "v") == "OK"

    again = clusterctl("--json", "create", *addresses(nodes))
    assert again.returncode == 0 and not json.loads(again.stdout)["changed"]


def test_create_finishes_what_was_interrupted(start_members):
    nodes = start_members(3)
    obstacle = nodes[2].folder / "nodes.conf.new"
    obstacle.mkdir()
    failed = clusterctl("create", *addresses(nodes), "--yes")
    assert failed.returncode == 5 and nodes[2].address in failed.stderr
    obstacle.rmdir()
    assert clusterctl("create", *addresses(nodes), "--yes").returncode == 0


def test_a_dry_run_shows_the_plan_and_changes_nothing(start_members):
    nodes = start_members(2)
    result = clusterctl("create", *addresses(nodes), "--dry-run", "--yes")
    assert result.returncode == 0 and "8192-16383" in result.stdout
    assert untouched(nodes)


def test_without_a_terminal_it_refuses_rather_than_waits(start_members):
    nodes = start_members(2)
    result = clusterctl("create", *addresses(nodes))
    assert result.returncode == 6 and "--yes" in result.stderr
    assert untouched(nodes)


@pytest.mark.parametrize("answer, code", [(b"Yes\n", 0), (b"\n", 6)])
def test_on_a_terminal_it_asks(start_members, answer, code):
    nodes = start_members(2)
    keyboard, terminal = pty.openpty()
    os.write(keyboard, answer)
    result = clusterctl("create", *addresses(nodes), stdin=terminal)
    os.close(keyboard)
    os.close(terminal)
    assert (result.returncode, untouched(nodes)) == (code, code != 0)


def test_create_touches_no_node_unless_all_fit(start_members, start_cluster, node):
    [fresh] = start_members(1)
    for other, code, cause in [
        (node.address, 5, "is not in cluster mode"),
        (start_cluster(2)[0].address, 5, "is already in a cluster"),
        (f"localhost:{fresh.port}", 5, "have one id"),
        (f"127.0.0.1:{free_port()}", 3, "Connection refused"),
    ]:
        result = clusterctl("create", fresh.address, other, "--yes")
        assert result.returncode == code
        assert other in result.stderr and cause in result.stderr
    assert untouched([fresh])


def test_create_names_a_bus_that_cannot_be_reached(start_members):
    nowhere = free_port()
    nodes = start_members(1) + start_members(1, cluster_announce_bus_port=nowhere)
    result = clusterctl("create", *addresses(nodes), "--yes")
    assert result.returncode == 5
    assert f"bus is at 127.0.0.1:{nowhere}: Connection refused" in result.stderr


def test_create_blames_the_node_whose_bus_is_silent(start_members):
    silent = free_port()
    nodes = start_members(1) + start_members(1, cluster_announce_bus_port=silent)
    with socket.create_server(("127.0.0.1", silent)):
        result = clusterctl("create", *addresses(nodes), "--yes", "--timeout", 2)
    assert result.returncode == 3
    assert (f"while meeting {nodes[1].address} at its bus address 127.0.0.1:{silent}: "
            f"{nodes[0].address} got no answer from there") in result.stderr


def test_create_gives_each_node_the_address_that_it_was_named_by(start_members):
    nodes = start_members(2, bind="127.0.0.2 127.0.0.3")
    named = [f"127.0.0.3:{node.port}" for node in nodes]
    report = json.loads(clusterctl("create", *named, "--yes", "--json").stdout)
    assert [node["address"] for node in report["cluster"]["nodes"]] == named


@pytest.mark.parametrize("verb, flags, code", [
    ("status", [], 7), ("status", ["--json"], 7), ("status", ["--help"], 7), ("check", [], 1)])
def test_output_that_cannot_be_written_is_a_failure(start_members, verb, flags, code):
    [node] = start_members(1)
    result = run("sh", "-c", '"$@" >/dev/full', "sh", BIN / "clusterctl", verb, node.address,
                 *flags)
    assert result.returncode == code
    assert "cannot write to standard output: No space left on device" in result.stderr


def test_a_node_with_its_own_admin_port_is_named_once(start_members):
    admin_port = free_port()
    [usual], [special] = start_members(1), start_members(1, admin_port=admin_port)
    assert clusterctl("create", usual.address, f"{special.address}/{admin_port}",
                      "--yes").returncode == 0
    assert clusterctl("check", usual.address).returncode == 0


def test_status_shows_each_node(cluster):
    cluster[2]("SET", "foo", "v")
    report = json.loads(clusterctl("status", cluster[1].address, "--json").stdout)
    assert [(node["address"], node["id"], node["keys"]) for node in report["nodes"]] == [
        (node.address, node("CLUSTER", "MYID"), keys) for node, keys in zip(cluster, "001")]
    assert "3 nodes, 1 key\n" in clusterctl("status", cluster[0].address).stdout


def test_check_fails_for_a_dead_node_and_for_uncovered_slots_but_status_does_not(cluster):
    cluster[1].kill()
    cluster[0]("CLUSTER", "DELSLOTSRANGE", 10, 19)
    result = clusterctl("check", cluster[0].address, "--json")
    problems = {problem["kind"]: problem for problem in json.loads(result.stdout)["problems"]}
    assert result.returncode == 1
    assert problems["unreachable"]["node"] == cluster[1].address
    assert problems["uncovered_slots"]["message"] == "no node owns slots 10-19"

    status = clusterctl("status", cluster[0].address)
    assert status.returncode == 0 and "unreachable" in status.stdout


def test_a_frozen_node_costs_only_the_deadline(cluster):
    cluster[1].process.send_signal(signal.SIGSTOP)
    result = clusterctl("check", cluster[0].address, "--timeout", 1)
    assert result.returncode == 1
    assert f"{cluster[1].address} did not answer within 1 s" in result.stdout


def test_a_port_that_is_not_grpc_is_unreachable():
    port = free_port()
    with socket.create_server(("127.0.0.1", port + ADMIN_OFFSET)):
        assert clusterctl("status", f"127.0.0.1:{port}", "--timeout", 0.3).returncode == 3


@pytest.mark.parametrize("arguments", [
    [], ["nope"], ["status"], ["status", "nohost"], ["status", "127.0.0.1:1", "127.0.0.1:2"],
    ["status", "127.0.0.1:65000"], ["status", "127.0.0.1:1", "--timeout", "0"],
    ["status", "127.0.0.1:1", "--timeout", "nan"], ["create", "\x1b[2J\n:1"],
    ["check", "127.0.0.1:1", "--password-file", "missing"],
])
def test_a_wrong_command_line_exits_with_2_and_one_clean_line(arguments):
    result = clusterctl(*arguments, "--json")
    assert (result.returncode, json.loads(result.stdout)["exit_code"]) == (2, 2)
    assert result.stderr.rstrip("\n").isprintable()
