"""A sentinel on a host that misbehaves: its resolver, its clock, its disk and its firewall."""

import shutil
from datetime import datetime, timedelta, timezone

import pytest

from support.groups import GROUP
from support.servers import BIN, free_port, run, wait_for


def test_a_slow_name_and_a_jumping_clock_disturb_nothing(group, tmp_path):
    primary, replica = group.add_servers("Shoal", 1, ["replica-announce-ip replica.test"])
    jump = tmp_path / "jump"
    sentinel = group.add_sentinel(
        "sentinel resolve-hostnames yes", "sentinel announce-hostnames yes",
        f"sentinel monitor a-slow-one slow.test {free_port()} 1",
        "sentinel down-after-milliseconds a-slow-one 100",
        f"sentinel monitor missing missing.invalid {free_port()} 1",
        f"sentinel monitor {GROUP} primary.test {primary.port} 1", quorum=None,
        wrapper=("env", f"LD_PRELOAD={BIN / 'libfaulty-host.so'}", f"SHOAL_CLOCK_JUMP={jump}"))
    group.wait_until_acquainted()
    jump.write_text("")
    assert sentinel("PING") == "PONG"
    jump.write_text("++")

    primary.kill()
    assert group.wait_for_successor(primary) == replica
    assert sentinel.view()["ip"] == "replica.test"
    # All that happened while the first lookup was still under way, which is not held against it.
    assert sentinel.view("a-slow-one")["flags"] == "master,disconnected"
    wait_for(lambda: "+switch-master" in sentinel.log)
    assert "-resolve missing.invalid" in sentinel.log and "+tilt" not in sentinel.log
    stamp = datetime.fromisoformat(sentinel.log.splitlines()[-1].split()[0])
    assert stamp - datetime.now(timezone.utc) > timedelta(minutes=50), "the clock did not jump"


def test_a_vote_is_stored_before_it_is_told_and_is_kept_across_a_restart(group):
    primary = group.add_server("Shoal")
    sentinel = group.add_sentinel()

    def vote(epoch, candidate):
        return sentinel("SENTINEL", "IS-MASTER-DOWN-BY-ADDR", primary.host, primary.port, epoch,
                        candidate * 40)

    assert vote(5, "a") == [0, "a" * 40, 5]
    sentinel.crash_and_start()
    assert vote(5, "b") == vote(4, "b") == [0, "a" * 40, 5]

    obstacle = sentinel.folder / f"sentinel-{sentinel.port}.state.new"
    obstacle.mkdir()
    assert "not stored" in vote(6, "b")
    assert sentinel.fields("INFO")["sentinel_state_file_status"] == "err"
    obstacle.rmdir()
    assert vote(6, "c") == [0, "b" * 40, 6]


def test_a_firewall_that_rejects_causes_a_failover_only_if_it_cuts_off_the_replica_too(
        other_host, group):
    inside, _ = other_host
    if not shutil.which("nft") or run(*inside, "nft", "add table ip wall").returncode != 0:
        pytest.skip("this kernel has no nftables")
    primary = group.add_server("Shoal", wrapper=inside)
    replica = group.add_server("Shoal", f"replicaof 127.0.0.1 {primary.port}", wrapper=inside)

    def ask(server, *words):
        return run(*inside, "redis-cli", "-h", server.host, "-p", server.port, *words).stdout

    def commands_run():
        return int(ask(replica, "INFO").split("total_commands_processed:")[1].split()[0])

    def reject(source):
        run(*inside, "nft", "add chain ip wall in { type filter hook input priority 0; }; "
            f"add rule ip wall in ip saddr {source} tcp dport {primary.port} reject with tcp reset",
            check=True)

    wait_for(lambda: "master_link_status:up" in ask(replica, "INFO"))
    sentinel = group.add_sentinel(quorum=1, down_after=600_000, wrapper=inside, bind="127.0.0.2")
    wait_for(lambda: "status\nok" in ask(sentinel, "SENTINEL", "REPLICAS", GROUP))

    reject(sentinel.host)
    wait_for(lambda: "+odown" in sentinel.log)
    # The sentinel hears from the replica many times over, and still does nothing.
    before = commands_run()
    wait_for(lambda: commands_run() > before + 50)
    assert "+try-failover" not in sentinel.log

    reject(replica.host)
    wait_for(lambda: "+switch-master" in sentinel.log)
    assert ask(replica, "ROLE").startswith("master") and primary.process.poll() is None
