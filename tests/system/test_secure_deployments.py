"""Mutual TLS and users on every link of a cluster and of a sentinel group."""

import contextlib
import os
import re
import signal
import ssl
from pathlib import Path

import pytest

from support.resp import Connection
from support.servers import BIN, ROOT, clusterctl, free_port, run, wait_for
from support.shards import Incrementer

PAGE = (ROOT / "docs/security.md").read_text()


def has_ended(pid):
    with contextlib.suppress(FileNotFoundError, ProcessLookupError):
        return Path(f"/proc/{pid}/stat").read_text().rsplit(")", 1)[1].split()[0] == "Z"
    return True


@pytest.fixture
def follow_recipe(tmp_path):
    """Runs the page's blocks under the given headings in one shell. Gives the first port."""
    def follow(*headings):
        blocks = [block for heading in headings for block in re.findall(
            r"```sh\n(.*?)```", PAGE.split(f"### {heading}\n")[1].split("\n##")[0], re.DOTALL)]
        port = free_port(6)
        ended = run("bash", "-euo", "pipefail", "-c", "".join(blocks), cwd=tmp_path,
                    env={"PATH": f"{BIN}:{os.environ['PATH']}", "PORT": str(port)})
        assert ended.returncode == 0, ended.stderr
        return port, ended.stdout

    yield follow
    for file in tmp_path.glob("secure/*/pid"):
        with contextlib.suppress(FileNotFoundError, ProcessLookupError):
            pid = int(file.read_text())
            os.kill(pid, signal.SIGKILL)
            wait_for(lambda: has_ended(pid))


class Deployment:
    def __init__(self, folder):
        self.folder = folder / "secure"
        self.context = ssl.create_default_context(cafile=self.folder / "ca.crt")
        self.context.load_cert_chain(self.folder / "client.crt", self.folder / "client.key")

    def __call__(self, user, port, *command):
        password = (self.folder / f"{user}.password").read_text().strip()
        with Connection(("127.0.0.1", port), self.context, (user, password)) as connection:
            return connection(*command)

    def clusterctl(self, *arguments, user="operator"):
        return clusterctl(*arguments, "--cacert", "ca.crt", "--cert", "client.crt", "--key",
                          "client.key", "--user", user, "--password-file", f"{user}.password",
                          cwd=self.folder)

    def kill(self, port):
        pid_file = self.folder / str(port) / "pid"
        os.kill(int(pid_file.read_text()), signal.SIGKILL)
        pid_file.unlink()

    def check_turns_away_strangers(self, port):
        with Connection(("127.0.0.1", port), self.context) as stranger:
            assert stranger("PING").startswith("NOAUTH")
            for login in (["x"], ["operator", "x"], ["operator", ""]):
                assert stranger("AUTH", *login).startswith(("WRONGPASS", "ERR AUTH"))

    def check_nothing_is_amiss(self, ports):
        """No link has lacked a right, and no log has a password."""
        for port in ports:
            assert [entry for entry in self("operator", port, "ACL", "LOG")
                    if entry[3] != "auth"] == []
        for log in self.folder.glob("*/log"):
            for file in self.folder.glob("*.password"):
                assert file.read_text().strip() not in log.read_text()


def test_the_recipe_for_a_cluster(follow_recipe, tmp_path):
    first, output = follow_recipe("Certificates and passwords", "A cluster")
    assert output.endswith("OK\n")
    ask, ports = Deployment(tmp_path), list(range(first, first + 6))
    ask.check_turns_away_strangers(first)

    def owner():
        [row] = [row for row in ask("operator", ports[0], "CLUSTER", "SLOTS")
                 if row[0] <= slot <= row[1]]
        return row[2][1]

    slot = ask("app", first, "CLUSTER", "KEYSLOT", "app:greeting")
    source = owner()
    target = next(port for port in ports[:3] if port != source)
    moved = ask.clusterctl("reshard", f"127.0.0.1:{first}", "--to", f"127.0.0.1:{target}",
                           "--slots", f"{slot}-{slot}", "--yes")
    assert moved.returncode == 0, moved.stderr
    assert ask("app", source, "GET", "app:greeting") == f"MOVED {slot} 127.0.0.1:{target}"

    ports.remove(target)
    ask.kill(target)
    wait_for(lambda: owner() != target and ask("app", owner(), "GET", "app:greeting") == "hello")
    assert ask.clusterctl("status", f"127.0.0.1:{ports[0]}", user="watcher").returncode == 0
    ask.check_nothing_is_amiss(ports)
    assert ask("app", owner(), "FLUSHALL").startswith("NOPERM")
    assert ask("app", owner(), "GET", "other").startswith("NOPERM")


def test_the_recipe_for_sentinels(follow_recipe, tmp_path):
    first, _ = follow_recipe("Certificates and passwords", "Sentinels")
    ask, sentinels = Deployment(tmp_path), range(first + 3, first + 6)
    addresses = [f"127.0.0.1:{port}" for port in sentinels]
    ask.check_turns_away_strangers(sentinels[0])

    def primaries():
        return {int(ask("app", port, "SENTINEL", "GET-MASTER-ADDR-BY-NAME", "cache")[1])
                for port in sentinels}

    def is_healthy():
        return ask.clusterctl("sentinel", "status", *addresses).returncode == 0

    wait_for(lambda: is_healthy() and ask("operator", first, "INFO").count("state=online") == 2
             and all(len(ask("app", port, "SENTINEL", "REPLICAS", "cache")) == 2
                     for port in sentinels), 40)
    assert ask("app", first, "SET", "app:greeting", "hello") == "OK"
    planned = ask.clusterctl("sentinel", "failover", *addresses, "--group", "cache", "--yes")
    assert planned.returncode == 0, planned.stderr
    wait_for(lambda: first not in primaries() and is_healthy(), 40)

    [second] = primaries()
    ask.kill(second)
    wait_for(lambda: len(primaries() - {second}) == len(primaries()) == 1, 40)
    assert ask("app", primaries().pop(), "GET", "app:greeting") == "hello"
    ask.check_nothing_is_amiss(set(range(first, first + 6)) - {second})


@pytest.mark.parametrize("sentinel_kind, server_kind",
                         [("Shoal", "Shoal"), ("Shoal", "Redis"), ("Redis", "Shoal")])
def test_the_rights_that_redis_asks_for_a_sentinel_do_for_a_failover(
        group, over_tls, sentinel_kind, server_kind):
    rights = ("allchannels +multi +slaveof +ping +exec +subscribe +config|rewrite +role +publish "
              "+info +client|setname +client|kill +script|kill")
    primary, _ = group.add_servers(server_kind, 1, [f"user s on >pw {rights}", "masterauth top"],
                                   password="top", **over_tls)
    primary("SET", "a", 1)
    group.add_sentinels("sentinel auth-user cache s", "sentinel auth-pass cache pw", count=1,
                        quorum=1, system=sentinel_kind, **over_tls)
    primary.kill()
    assert group.wait_for_successor(primary)("GET", "a") == "1"


def test_slots_keys_and_backups_move_under_load(shards, over_tls, certificates, tmp_path):
    first, second, third, replica, *_ = nodes = shards.form(
        **over_tls, requirepass="top", masterauth="top", login=["top"])
    shards.fill(0)
    key, large = shards.key_in(0), os.urandom(5 << 20)
    first("SET", f"{{{key}}}large", large)

    def control(*arguments):
        ended = clusterctl(*arguments, *certificates.flags(), env={"SHOAL_PASSWORD": "top"})
        assert ended.returncode == 0, ended.stderr

    with Incrementer(nodes, key) as incrementer:
        control("failover", replica.address, "--yes")
        control("reshard", first.address, "--to", second.address, "--slots", "0-5460", "--yes")
    assert second("GET", key) == str(incrementer.acknowledged)

    # Key by key, as Redis's own tool does it, which `fix` finishes with MIGRATE.
    slot = second("CLUSTER", "KEYSLOT", key)
    third("CLUSTER", "SETSLOT", slot, "IMPORTING", second.id)
    second("CLUSTER", "SETSLOT", slot, "MIGRATING", third.id)
    wait_for(shards.agree)
    control("fix", first.address, "--yes")

    control("backup", first.address, tmp_path / "backup")
    third("FLUSHALL")
    control("restore", first.address, tmp_path / "backup", "--yes")
    assert third("GET", f"{{{key}}}large").encode("latin-1") == large
