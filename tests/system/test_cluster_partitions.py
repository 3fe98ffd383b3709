"""Partitions of real nodes, by nftables. Each test runs again in a network namespace of its own."""

import functools
import os
import shutil
import sys
import time

import pytest

from support.servers import BUS_OFFSET, run, wait_for
from support.shards import Incrementer

TIMEOUT = 2.0


def in_own_network(test):
    @functools.wraps(test)
    def enter(request, **fixtures):
        if os.environ.get("SHOAL_OUTER_NETWORK", network()) != network():
            run("ip", "link", "set", "lo", "up", check=True)
            return test(request, **fixtures)
        if not shutil.which("nft") or run("unshare", "--net", "nft", "list", "tables").returncode:
            pytest.skip("making a network namespace with a firewall takes root")
        inner = run("unshare", "--net", sys.executable, "-m", "pytest", "--quiet",
                    f"{request.path}::{request.node.name}", env={"SHOAL_OUTER_NETWORK": network()})
        assert inner.returncode == 0 and "1 passed" in inner.stdout, inner.stdout

    return enter


def network():
    return os.readlink("/proc/self/ns/net")


def form(shards, **settings):
    """Each node has an address of its own, and clients come from none of those."""
    def on_own_host(number):
        return dict.fromkeys(("bind", "bind_source_addr"), f"127.0.1.{number + 1}")

    return shards.form(timeout=int(TIMEOUT * 1000), own_settings=on_own_host, **settings)


def block(pairs, verdict="drop", packets="tcp flags & rst == 0"):
    rules = "".join(f"ip saddr {one.host} ip daddr {other.host} meta l4proto tcp "
                    f"{packets} {verdict}\n" for one, other in pairs)
    run("nft", "--file", "-", check=True,
        input=f"table ip cut {{\nchain in {{\ntype filter hook input priority 0\n{rules}}}\n}}\n")


def both_ways(some, others):
    return [pair for one in some for other in others for pair in ((one, other), (other, one))]


def heal():
    run("nft", "delete", "table", "ip", "cut", check=True)


@pytest.mark.parametrize("cut", ["both ways", "inward", "outward"])
@in_own_network
def test_a_primary_cut_off_with_its_client_stops_before_its_successor_starts(request, shards, cut):
    primary, *others = form(shards)
    successor, key = others[2], shards.key_in(0)
    with Incrementer([primary], key) as near, Incrementer([successor, primary], key) as far:
        block({"both ways": both_ways([primary], others),
               "inward": [(other, primary) for other in others],
               "outward": [(primary, other) for other in others]}[cut])
        wait_for(successor.serves)
        # While it can still receive, it may hear of its successor.
        assert primary("INCR", key).split()[0] in ("CLUSTERDOWN", "MOVED")
        wait_for(lambda: successor.port in far.first_write_at)
        heal()
        shards.wait_until_whole()
    assert near.last_write_at[primary.port] < far.first_write_at[successor.port]
    assert primary.follows(successor)


@in_own_network
def test_a_minority_stops_though_it_has_a_replica_and_goes_on_when_healed(request, shards):
    nodes = form(shards, cluster_require_full_coverage="no")
    minority, key = nodes[0::3], shards.key_in(0)
    blocked = nodes[0].connect()
    blocked.send(f"BLPOP {{{key}}} 0\r\n".encode())
    block(both_ways(minority, set(nodes) - set(minority)))
    time.sleep(TIMEOUT)
    assert nodes[0]("SET", key, 1) == blocked.read() == "CLUSTERDOWN The cluster is down"
    assert nodes[1]("SET", shards.key_in(1), 1) == "OK"
    heal()
    shards.wait_until_whole()
    assert nodes[0]("SET", key, 1) == "OK"


@in_own_network
def test_a_firewall_that_rejects_is_not_taken_for_a_death_while_the_replica_has_its_link(
        request, shards):
    primary, *others = form(shards)
    for node in shards.nodes:
        assert node("CONFIG", "SET", "cluster-node-timeout", 6000) == "OK"
    replica = others.pop(2)
    block(both_ways([primary], others), "reject with tcp reset")
    # So that the links on which the voters only listen are reset too.
    for voter in others[:2]:
        assert voter("CONFIG", "SET", "availability-zone", "new") == "OK"
    wait_for(lambda: "has failed" in replica.log)
    assert "Asking for votes" not in replica.log
    wait_for(replica.serves)
    assert not primary.serves()


@in_own_network
def test_a_primary_behind_a_firewall_that_rejects_stops_at_its_next_heartbeats(request, shards):
    primary, *others = form(shards)
    for node in shards.nodes:
        assert node("CONFIG", "SET", "cluster-node-timeout", 60000) == "OK"
    block(both_ways([primary], others), "reject with tcp reset")
    wait_for(lambda: not primary.is_ok())
    heal()
    shards.wait_until_whole()


@in_own_network
def test_a_primary_that_can_be_dialled_but_cannot_dial_yields(request, shards):
    primary, *others = form(shards)
    shards.fill(0)
    buses = ", ".join(str(other.port + BUS_OFFSET) for other in others)
    block([(primary, other) for other in others], packets=f"tcp dport {{ {buses} }}")
    wait_for(lambda: others[2].serves() and primary.follows(others[2]), 30)
    assert others[2]("DBSIZE") == 1000
