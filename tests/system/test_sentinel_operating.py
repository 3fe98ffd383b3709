"""A sentinel's configuration, state file and commands, and clusterctl's verbs for it."""

import json

import pytest

from support.groups import GROUP, pairs
from support.resp import encode
from support.servers import BIN, ROOT, clusterctl, free_port, run, wait_for

MONITOR = "sentinel monitor cache 127.0.0.1 6379 2"


def test_replies_are_those_of_a_redis_sentinel(group):
    primary, _ = group.add_servers("Redis", 1)
    ours, theirs = group.add_sentinel(), group.add_sentinel(system="Redis")
    group.wait_until_acquainted()
    spare = free_port()
    first, second = ours.connect(), theirs.connect()
    for request in [
            "PING", "PING text", "ROLE", "AUTH x", "PUBLISH a b", "CLIENT GETNAME",
            "CLIENT SETNAME me", "CLIENT GETNAME", "SENTINEL", "SENTINEL nonsense",
            "SENTINEL MASTER", "SENTINEL MASTER none", "SENTINEL CKQUORUM cache",
            "SENTINEL GET-MASTER-ADDR-BY-NAME cache", "SENTINEL GET-MASTER-ADDR-BY-NAME none",
            f"SENTINEL IS-MASTER-DOWN-BY-ADDR 127.0.0.1 {primary.port} 0 *",
            f"SENTINEL IS-MASTER-DOWN-BY-ADDR 127.0.0.1 {primary.port} 7 {'a' * 40}",
            f"SENTINEL IS-MASTER-DOWN-BY-ADDR 127.0.0.1 {primary.port} 7 {'b' * 40}",
            f"SENTINEL IS-MASTER-DOWN-BY-ADDR 127.0.0.1 {spare} 8 {'b' * 40}",
            "SENTINEL IS-MASTER-DOWN-BY-ADDR 127.0.0.1 x 0 *", "SENTINEL SET cache quorum 0",
            "SENTINEL SET cache nonsense 1", "SENTINEL SET cache quorum 1 parallel-syncs 2",
            f"SENTINEL MONITOR cache 127.0.0.1 {spare} 1",
            f"SENTINEL MONITOR b 127.0.0.1 {spare} 0",
            f"SENTINEL MONITOR b localhost {spare} 1", f"SENTINEL MONITOR b 127.0.0.1 {spare} 1",
            "SENTINEL FAILOVER b", "SENTINEL RESET b*", "SENTINEL REMOVE b", "SENTINEL REMOVE b",
            "SENTINEL CONFIG SET nonsense 1", "SENTINEL CONFIG SET announce-port x",
            "SENTINEL CONFIG SET sentinel-user me", "SENTINEL CONFIG GET sentinel-u*",
            "SENTINEL FLUSHCONFIG", "SENTINEL PENDING-SCRIPTS", "UNSUBSCRIBE", "SUBSCRIBE a",
            "PSUBSCRIBE b*", "PING", "UNSUBSCRIBE", "PUNSUBSCRIBE b*"]:
        first(*request.split()), second(*request.split())
        assert first.raw == second.raw, request

    group.wait_until_acquainted()
    assert first("HELLO", 3).keys() == second("HELLO", 3).keys()
    for kind in ("MASTERS", "REPLICAS cache", "SENTINELS cache"):
        mine, real = (each("SENTINEL", *kind.split())[0] for each in (first, second))
        assert list(mine) == list(real) and mine["flags"] == real["flags"]
    assert ours.fields("INFO")["master0"] == theirs.fields("INFO")["master0"]

    # A Shoal sentinel takes the place of the real one, from the file that it has rewritten.
    identity = theirs("SENTINEL", "MYID")
    theirs.kill()
    theirs.command = [BIN / "shoal-sentinel", theirs.file]
    with primary.frozen(), ours.frozen():
        assert theirs.start()("SENTINEL", "MYID") == identity
        assert [theirs.view()[name] for name in (
            "num-slaves", "num-other-sentinels", "parallel-syncs")] == ["1", "1", "2"]
        assert theirs("SENTINEL", "IS-MASTER-DOWN-BY-ADDR", primary.host, primary.port, 7,
                      "b" * 40)[1:] == ["*", 7]


@pytest.mark.parametrize("line, cause", [
    ("sentinel monitor b 127.0.0.1 6380", "takes NAME HOST PORT QUORUM"),
    ("sentinel monitor b 127.0.0.1 70000 2", "is not a host and a port"),
    ("sentinel monitor b db.test 6379 2", "needs `sentinel resolve-hostnames yes`"),
    ("sentinel monitor a,b 127.0.0.1 6380 2", "cannot name a group"),
    ("sentinel monitor b 127.0.0.1 6379 2", "already the primary of cache"),
    (MONITOR, "monitored twice"),
    ("sentinel auth-pass hunter2", "must be a group"),
    ("sentinel down-after-milliseconds cache 0", "down-after-milliseconds"),
    ("sentinel down-after cache 1", "is unknown"),
    ("sentinel notification-script cache /nowhere", "cannot run the script"),
    ("sentinel myid short", "40 characters"),
    ("user worker on >hunter2 +get", "rule '+get': Unknown command"),
    ("tls-port 26380", "TLS needs `tls-cert-file`"),
    ("dir /nowhere", "cannot write the state file")])
def test_a_wrong_line_is_named_with_its_cause(tmp_path, line, cause):
    (tmp_path / "s.conf").write_text(f"{MONITOR}\n{line}\n")
    checked = run(BIN / "shoal-sentinel", "--check-config", "s.conf", cwd=tmp_path)
    assert checked.returncode == 1 and "s.conf:2: " in checked.stderr and cause in checked.stderr
    assert "hunter2" not in checked.stderr


def test_check_config_shows_the_settings_without_secrets_and_writes_nothing(tmp_path):
    checked = run(BIN / "shoal-sentinel", "--check-config", "-", cwd=tmp_path,
                  input=f"sentinel auth-pass cache hunter2\n{MONITOR}\nhz 10\n")
    assert f"{MONITOR}\nsentinel auth-pass cache (hidden)\n" in checked.stdout
    assert "Ignored: hz" in checked.stderr and not list(tmp_path.iterdir())


def test_the_later_of_a_command_and_an_edit_of_the_file_holds_after_a_restart(group):
    ports = [free_port() for _ in range(4)]
    sentinel = group.add_sentinel(
        *(f"sentinel monitor {name} 127.0.0.1 {port} 2" for name, port in zip("abc", ports)),
        quorum=None)
    for command in ["SET a quorum 3 parallel-syncs 4", "REMOVE b",
                    f"MONITOR d 127.0.0.1 {ports[3]} 1", "CONFIG SET announce-port 7"]:
        assert sentinel("SENTINEL", *command.split()) == "OK"
    sentinel.file.write_text(f"sentinel monitor a 127.0.0.1 {ports[0]} 5\n"
                             f"sentinel monitor b 127.0.0.1 {ports[1]} 2\n")
    for _ in range(2):
        assert sentinel.crash_and_start()("ROLE") == ["sentinel", ["a", "d"]]
        assert [sentinel.view("a")[name] for name in ("quorum", "parallel-syncs")] == ["5", "4"]
        assert sentinel("SENTINEL", "CONFIG", "GET", "announce-port") == ["announce-port", "7"]

    # As a Redis sentinel leaves the file, after it has run there for a while.
    sentinel.file.write_text(f"sentinel monitor a 127.0.0.1 {ports[0]} 5\n"
                             "sentinel config-epoch a 8\nsentinel leader-epoch a 9\n")
    assert sentinel.crash_and_start().view("a")["config-epoch"] == "8"
    assert sentinel("SENTINEL", "IS-MASTER-DOWN-BY-ADDR", "127.0.0.1", ports[0], 9,
                    "b" * 40)[1:] == ["*", 9]


def test_a_state_file_that_is_taken_or_damaged_is_refused_and_left_alone(group):
    sentinel = group.add_sentinel(quorum=None)
    state = sentinel.folder / f"sentinel-{sentinel.port}.state"
    second = (BIN / "shoal-sentinel", "--port", free_port(), "--bind", "127.0.0.1",
              "--sentinel-state-file", state)
    assert "of its own" in run(*second).stderr
    assert sentinel.stop() == 0
    state.write_bytes(damaged := state.read_bytes()[:-1])
    assert "It is untouched" in run(*second).stderr and state.read_bytes() == damaged


def test_both_ports_ask_for_the_password_and_bound_what_clients_send(group):
    sentinel = group.add_sentinel(quorum=None, password="watch", login=())
    client = sentinel.connect()
    assert client("SENTINEL", "MASTERS").startswith("NOAUTH")
    assert client("AUTH", "wrong").startswith("WRONGPASS")
    assert pairs(client("HELLO", 2, "AUTH", "default", "watch"))["mode"] == "sentinel"
    assert client.pipeline([("SENTINEL", "FLUSHCONFIG"), ("PING",)] * 2) == ["OK", "PONG"] * 2
    assert "malformed" in client("PUBLISH", "__sentinel__:hello", "1,2,3")
    client.send(encode("PING", "x" * 100_000)[:30])
    assert "Protocol error" in client.read() and client.is_closed_by_peer()

    status = ("sentinel", "status", sentinel.address)
    assert clusterctl(*status).returncode == 4
    assert clusterctl(*status, env={"SHOAL_PASSWORD": "watch"}).stdout == "No group is watched.\n"


def ctl(verb, sentinels, *flags, code=0):
    ended = clusterctl("sentinel", verb, *(each.address for each in sentinels), "--group", GROUP,
                       "--json", *flags)
    assert ended.returncode == code, ended.stdout + ended.stderr
    return json.loads(ended.stdout)


def test_clusterctl_monitors_fails_over_and_removes_a_group(group):
    primary, replica = group.add_servers("Shoal", 1)
    sentinels = [group.add_sentinel(quorum=None) for _ in range(3)]
    addresses = [each.address for each in sentinels]
    monitor = ("--primary", primary.address, "--set", "down-after-milliseconds=2000")
    assert "with a quorum of 2" in ctl("monitor", sentinels, *monitor, "--dry-run")["plan"]
    assert ctl("monitor", sentinels, *monitor)["changed"] == addresses
    assert [sentinels[2].view()[name] for name in ("quorum", "down-after-milliseconds")] == [
        "2", "2000"]
    group.wait_until_acquainted()
    for verb, *flags in (["failover"], ["remove"], ["forget", "--member", replica.address]):
        assert " is to " in ctl(verb, sentinels, *flags, "--dry-run")["plan"]
    assert ctl("status", sentinels)["healthy"] and primary("ROLE")[0] == "master"

    assert ctl("failover", sentinels, "--force", code=6)
    assert ctl("failover", sentinels)["primary"] == replica.address
    assert group.wait_for_successor(primary) == replica
    assert ctl("monitor", sentinels, *monitor)["unchanged"] == addresses
    assert "remove that first" in ctl(
        "monitor", sentinels, "--primary", f"127.0.0.1:{free_port()}", code=5)["error"]

    primary.kill()
    wait_for(lambda: "s_down" in sentinels[0].members("REPLICAS")[0]["flags"])
    assert "No suitable replica" in ctl("failover", sentinels, code=5)["error"]
    assert ctl("remove", sentinels[1:], code=6)
    assert ctl("remove", sentinels[1:], "--yes")["changed"] == addresses[1:]
    assert {problem["kind"] for problem in ctl("status", sentinels, code=1)["problems"]} == {
        "down", "no_successor", "not_watched"}
    assert "is not a shoal-sentinel" in ctl("status", [replica], code=5)["error"]


def test_a_majority_stays_reachable_when_sentinels_are_replaced_five_times(group):
    primary, replica = group.add_servers("Shoal", 1)
    sentinels = group.add_sentinels()
    assert "is not down" in ctl("forget", sentinels[1:], "--member", sentinels[0].address, "--yes",
                                code=5)["error"]
    for _ in range(5):
        dead = group.sentinels.pop(0)
        dead.kill()
        wait_for(lambda: all(any("s_down" in peer["flags"] for peer in each.members("SENTINELS"))
                             for each in group.sentinels))
        forgotten = ctl("forget", group.sentinels, "--member", dead.address, "--yes")
        assert len(forgotten["changed"]) == 2
        group.add_sentinels(count=1)

    group.sentinels[0].kill()
    primary.kill()
    assert group.wait_for_successor(primary) == replica


def test_the_quickstart_starts_a_group_that_fails_over_and_stops_it(tmp_path):
    port = free_port(6)
    flags = ("--port", port, "--dir", tmp_path)
    start = (ROOT / "deploy/quickstart", "sentinel", "--no-build", *flags)
    try:
        started = run(*start)
        assert started.returncode == 0 and "OK: the sentinels agree" in started.stdout, started
        failover = clusterctl("sentinel", "failover", f"127.0.0.1:{port + 3}", "--group", "shoal")
        assert f"in place of 127.0.0.1:{port}" in failover.stdout
        again = run(*start)
        assert again.returncode == 0 and "Started" not in again.stdout, again
    finally:
        stopped = run(ROOT / "deploy/quickstart", "stop", *flags)
    assert stopped.stdout == "Stopped 3 sentinels.\nStopped 3 nodes.\n"
