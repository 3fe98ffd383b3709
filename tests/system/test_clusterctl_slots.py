"""reshard, rebalance and migrations, also when they are interrupted or meet another operator."""

import json
import re
import signal
import time

from clusterctl_runs import Terminal, done, error_of, fill, holds, jobs, running, slot_counts
from support import admin
from support.servers import clusterctl, wait_for
from support.shards import Incrementer

# With what `fill` writes, a move of some thousand slots then takes minutes.
CRAWL = ("--rate", "1kb")


def test_reshard_shows_its_plan_asks_and_moves_a_count_or_ranges(shards):
    nodes = first, second, third = shards.form(3, 3)
    data = fill(first)
    command = ("reshard", first.address, "--from", first.id[:12], "--to", third.address)
    [step] = done(*command, "--slots", 1000, "--dry-run")["plan"]
    assert (step["node"], step["other_id"], step["slot_count"]) == (first.address, third.id, 1000)
    assert "--yes" in error_of(*command, "--slots", 1000, code=6)
    assert slot_counts(first, *nodes) == [5461, 5461, 5462]

    [job] = done(*command, "--slots", 1000, "--yes")["migrations"]
    assert job["migration"]["keys_sent"] == step["keys"] != "0"
    done(*command, "--slots", 1000, "--yes")
    assert slot_counts(first, *nodes) == [3461, 5461, 7462] and jobs(first) == []

    ranges = ("reshard", second.address, "--to", f"localhost:{first.port}", "--slots",
              "0-9,6000,16383", "--yes")
    assert done(*ranges)["changed"] and not done(*ranges)["changed"]
    done("reshard", first.address, "--from", "all", "--to", second.id, "--slots", 10924, "--yes")
    assert slot_counts(first, *nodes) == [0, 16384, 0] and holds(second, data)
    assert "the sources have 0" in error_of(*command, "--slots", 1, "--yes")


def test_a_reshard_that_is_killed_interrupted_and_cancelled_is_finished_by_the_same_command(shards):
    nodes = first, _, third = shards.form(3, 3)
    data = fill(first, size=1000)
    command = ("reshard", first.address, "--to", third.address, "--slots", 4000, "--yes")
    with running(*command, *CRAWL) as killed:
        wait_for(lambda: len(jobs(first)) == 2)
        killed.kill()
    ids = [job["migration"]["id"] for job in jobs(first)]
    assert done("check", first.address)["healthy"]

    with running(*command, "--json") as interrupted:
        assert any(re.search(r"%  \d+/4000 slots, \d+ keys", line) for line in interrupted.stderr)
        interrupted.send_signal(signal.SIGINT)
        report = json.load(interrupted.stdout)
        assert interrupted.wait() == -signal.SIGINT and report["exit_code"] == 130
    [advice] = re.findall(r"run: clusterctl (.*)", report["error"])
    assert sorted(advice.split()[3:]) == sorted(ids)

    done("migrations", "limit", first.address, ids[0], "--rate", 0, "--yes")
    assert done("migrations", "attach", first.address, ids[0])["migrations"][0]["moved_count"] > 0
    cancelled = done(*advice.split(), "--yes")["migrations"]
    assert sorted(job["migration"]["state"] for job in cancelled) == ["CANCELLED", "DONE"]
    assert 5462 < slot_counts(first, third)[0] < 9462

    done(*command)
    assert slot_counts(first, *nodes) == [3461, 3461, 9462]
    assert jobs(first) == [] and holds(first, data)


def test_a_reshard_that_is_stopped_at_any_moment_never_moves_more(shards):
    nodes = first, *_ = shards.form(4, 4)
    data = fill(first, 500)
    # A holder that is killed keeps the lock for seconds, so only the first is.
    for turn, delay in enumerate([0, 0, 0.002, 0.004, 0.008, 0.016, 0.032, 0.064]):
        target = nodes[turn % 4]
        [before] = slot_counts(first, target)
        command = ("reshard", first.address, "--to", target.address, "--slots", 900, "--yes")
        with running(*command) as stopped:
            assert any("Plan:" in line for line in stopped.stdout)
            time.sleep(delay)
            stopped.send_signal(signal.SIGINT if turn > 0 else signal.SIGKILL)
            stopped.wait(30)
        # Otherwise it had seen the end, and would move as many again.
        if jobs(first) or slot_counts(first, target) == [before]:
            done(*command)
        assert slot_counts(first, target) == [before + 900] and jobs(first) == []
    assert holds(first, data)


def test_a_reshard_follows_its_source_through_a_failover_and_says_why_it_fails(shards):
    first, second, third, replica, *_ = shards.form(3, 6)
    data = fill(first, size=1000)
    command = ("reshard", first.address, "--from", first.id, "--slots", 2000, "--yes", "--to")
    with running(*command, second.address, *CRAWL) as resharding:
        wait_for(lambda: jobs(replica))
        done("failover", replica.id[:10], "--via", third.address)
        done("migrations", "limit", third.address, "--rate", 0, "--yes")
        assert resharding.wait(30) == 0, resharding.stderr.read()
    assert slot_counts(first, replica, second) == [3461, 7461]

    third("CONFIG", "SET", "maxmemory", 1)
    assert "passes its maxmemory" in done(*command, third.address, "--dry-run")["warnings"][0]
    assert "maxmemory" in error_of(*command, third.address)
    assert "migration_failed" in [each["kind"] for each in done("check", first.address)["warnings"]]
    third("CONFIG", "SET", "maxmemory", 0)
    assert done("migrations", "dismiss", first.address, "--yes")["changed"]
    assert jobs(first) == [] and holds(first, data)


def test_two_operators_at_once_cannot_spoil_a_cluster(shards):
    nodes = first, second, third = shards.form(3, 3)
    data = fill(first, size=1000)
    reshard = ("reshard", first.address, "--from", first.id, "--slots", 1000, "--to")
    with running(*reshard, second.id, "--yes") as one, running(*reshard, third.id, "--yes") as two:
        assert (one.wait(30), two.wait(30)) == (0, 0), one.stderr.read() + two.stderr.read()
    assert slot_counts(first, *nodes) == [3461, 6461, 6462]

    with Terminal("rebalance", first.address) as slow:
        slow.await_text("[y/N]")
        done(*reshard, second.id, "--yes")
        slow.type("y\n")
        assert slow.await_end() == 5 and "no longer as it was" in slow.screen

    with running("remove-node", first.address, third.id, "--yes", *CRAWL) as removal:
        wait_for(lambda: len(jobs(first)) == 2)
        assert f"as process {removal.pid}" in error_of(*reshard, third.id, "--yes")
        done("migrations", "cancel", first.address, "--all", "--yes")
        assert removal.wait(30) == 5 and "was cancelled" in removal.stderr.read()
    for node in nodes:
        admin.call(node, "Lock", token="free again", milliseconds=1)
    assert done("check", first.address)["healthy"] and holds(first, data)


def test_rebalance_evens_out_slots_by_weight_and_then_memory_and_traffic(shards):
    nodes = first, second, third = shards.form(3, 3)
    command = ("rebalance", first.address, "--yes")
    assert not done(*command)["changed"]
    assert "no keys" in error_of(*command, "--by", "memory")
    data = fill(first)
    weights = ("--weight", f"{first.address}=2", f"{third.id[:10]}=0")
    assert done(*command, *weights)["changed"] and not done(*command, *weights)["changed"]
    assert slot_counts(first, *nodes) == [10923, 5461, 0]

    done(*command, "--by", "memory")
    assert all(abs(node("DBSIZE") - len(data) / 3) < 20 for node in nodes) and holds(first, data)

    keys = [key for key in data if first("EXISTS", key) == 1][:2]
    with Incrementer(nodes, f"{{{keys[0]}}}n"), Incrementer(nodes, f"{{{keys[1]}}}n"):
        report = done(*command, "--by", "traffic", "--sample", 0.3)
    assert [step["slot_count"] for step in report["plan"]] == [1]
    assert sorted(first("EXISTS", key) == 1 for key in keys) == [False, True]


def test_on_a_terminal_there_is_a_bar_and_colour_unless_that_is_unwanted(shards):
    first, second = shards.form(2, 2)
    fill(first, size=1000)
    with Terminal("reshard", first.address, "--to", second.address, "--slots", 4000,
                  "--rate", "300kb") as terminal:
        terminal.await_text("[y/N]")
        terminal.type("y\n")
        assert terminal.await_end() == 0
    assert re.search(r"\r\x1b\[36m#+\S+ +\d+%  \d+/4000 slots, \d+ keys, \S+, \S+/s, \d+s left",
                     terminal.screen)
    with Terminal("status", first.address, NO_COLOR="1") as plain:
        assert plain.await_end() == 0 and "SLOT MAP" in plain.screen
    assert "\x1b" not in plain.screen + clusterctl("status", first.address).stdout
