"""clusterctl replicate."""

import json
import subprocess

import pytest

from support.replication import state
from support.servers import BIN, clusterctl, free_port


@pytest.mark.parametrize("kind", ["shoal", "redis"])
def test_it_sets_up_a_replica_that_stays_one(start_kind, kind):
    primary, replica = start_kind(kind), start_kind()
    primary("DEBUG", "POPULATE", 1000)
    for changed in (True, False):
        done = clusterctl("replicate", replica.address, primary.address, "--json")
        report = json.loads(done.stdout)
        assert (done.returncode, report["changed"], report["keys"]) == (0, changed, "1000")
        assert report["upstream"]["state"] == "connected"
    assert state(replica.crash_and_start())["master_port"] == str(primary.port)


def test_it_shows_how_far_the_sync_is(start_kind, start_relay):
    primary, replica = start_kind(repl_diskless_sync="no"), start_kind()
    primary("DEBUG", "POPULATE", 100_000)
    (relay := start_relay(primary)).allow(1_100_000)
    command = [BIN / "clusterctl", "replicate", replica.address, f"127.0.0.1:{relay.port}"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as running:
        try:
            assert running.stdout and any("Received 1.0" in line for line in running.stdout)
        finally:
            relay.allow()
        assert "with 100000 keys" in running.stdout.read() and running.wait() == 0


def test_it_replaces_keys_only_when_told_to(start_kind):
    primary, replica = start_kind(), start_kind()
    replica("SET", "old", 1)
    assert clusterctl("replicate", replica.address, primary.address).returncode == 6
    assert replica("ROLE")[0] == "master"
    assert clusterctl("replicate", replica.address, primary.address, "--yes").returncode == 0
    assert replica("DBSIZE") == 0


def test_it_says_why_there_is_no_sync(start_kind, start_members):
    replica, locked = start_kind(), start_kind(requirepass="secret")
    for node, primary, code, cause in [
            (replica, locked.address, 1, "masterauth"),
            (replica, f"127.0.0.1:{free_port()}", 1, "Connection refused"),
            (replica, replica.address, 2, "its own replica"), (replica, "nowhere", 2, "nowhere"),
            (start_members(1)[0], locked.address, 5, "cluster mode")]:
        failed = clusterctl("replicate", node.address, primary, "--timeout", 1)
        assert failed.returncode == code and cause in failed.stderr
