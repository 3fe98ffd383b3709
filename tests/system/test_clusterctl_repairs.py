"""What check finds of slots and copies, and how fix mends it."""

from clusterctl_runs import actions, done, error_of, fill, findings, holds
from support.resp import Connection
from support.servers import clusterctl, wait_for


def open_slot(source, target, key):
    slot = source("CLUSTER", "KEYSLOT", key)
    assert target("CLUSTER", "SETSLOT", slot, "IMPORTING", source.id) == "OK"
    assert source("CLUSTER", "SETSLOT", slot, "MIGRATING", target.id) == "OK"
    return slot


def migrate(source, target, *keys):
    assert source("MIGRATE", target.host, target.port, "", 0, 5000, "KEYS", *keys) == "OK"


def test_fix_finishes_open_slots_returns_stray_keys_and_covers_every_slot(shards):
    first, second, third = shards.form(3, 3)
    data = fill(first, 300)
    tags = [shards.key_in(0, stem) for stem in ("half", "stray", "twice")]
    for tag in tags:
        keys = {f"{{{tag}}}{number}": str(number) for number in range(250)}
        assert first("MSET", *(word for pair in keys.items() for word in pair)) == "OK"
        data.update(keys)
    assert done("check", first.address)["healthy"] and not done("fix", first.address)["changed"]

    half = open_slot(first, second, tags[0])
    migrate(first, second, f"{{{tags[0]}}}0", f"{{{tags[0]}}}1")
    stray = open_slot(first, third, tags[1])
    migrate(first, third, f"{{{tags[1]}}}0")
    for node in (first, third):
        assert node("CLUSTER", "SETSLOT", stray, "STABLE") == "OK"
    assert second("CLUSTER", "DELSLOTSRANGE", 6000, 6999) == "OK"
    wait_for(lambda: findings(first) == ["open_slot", "stranded_keys", "uncovered_slots"])
    assert clusterctl("check", first.address).returncode == 1
    assert "clusterctl fix" in error_of("rebalance", first.address, "--yes")

    password = {"SHOAL_PASSWORD": "sesame"}
    done("config", "set", first.address, "requirepass", "sesame", "--yes")
    assert set(actions(done("fix", first.address, "--yes", env=password))) == {
        "assign_slots", "finish_open_slot", "close_open_slot"}
    done("config", "set", first.address, "requirepass", "", "--yes", env=password)
    assert second("CLUSTER", "COUNTKEYSINSLOT", half) == 250 and holds(first, data)

    key = f"{{{tags[2]}}}0"
    for flag, winner in (("--discard", "owner's"), ("--replace", "stray")):
        slot = first("CLUSTER", "KEYSLOT", key)
        first("SET", key, "owner's")
        third("CLUSTER", "SETSLOT", slot, "IMPORTING", first.id)
        with Connection((third.host, third.port)) as connection:
            assert connection.pipeline([["ASKING"], ["SET", key, "stray"]]) == ["OK", "OK"]
        assert key in error_of("fix", first.address, "--yes")
        done("fix", first.address, "--yes", flag)
        assert holds(first, {**data, key: winner})


def test_a_primary_and_its_replica_that_failovers_left_on_one_host_are_parted_on_request(shards):
    hosts = [2, 3, 4, 3, 4, 2, 3]
    nodes = shards.form(3, 7, own_settings=lambda number: {"bind": f"127.0.0.{hosts[number]}"})
    entry, data = nodes[1], fill(nodes[1], 300)
    nodes[0].kill()
    wait_for(lambda: any(node.serves() for node in (nodes[3], nodes[6])))
    done("remove-node", entry.address, nodes[0].id, "--yes")
    shards.wait_until_whole()

    [warning] = done("check", entry.address)["warnings"]
    assert warning["kind"] == "shared_host"
    assert all(word in warning["message"] for word in (nodes[3].address, nodes[6].address))
    assert "share host 127.0.0.3" in clusterctl("check", entry.address).stdout
    done("check", entry.address, "--strict", code=1)
    unasked = done("fix", entry.address, "--yes")
    assert not unasked["changed"] and "--placement" in unasked["notes"][0]

    report = done("fix", entry.address, "--placement", "--yes")
    assert actions(report) == ["replicate"] * 2
    assert len({(node["shard_id"], node["address"].split(":")[0])
                for node in report["cluster"]["nodes"]}) == 6
    done("check", entry.address, "--strict")
    assert holds(entry, data) and sum(node("DBSIZE") for node in nodes[1:]) == 2 * len(data)
