"""backup, restore, call, config, top, and the help and completion of every verb."""

import hashlib
import json
import re

import pytest

from clusterctl_runs import Terminal, client_of, done, error_of, fill, holds
from support.servers import BIN, clusterctl, run, wait_for
from support.shards import Incrementer


def test_a_backup_of_three_shards_is_restored_onto_two_and_onto_four(shards, start_cluster,
                                                                     tmp_path):
    first, *_ = nodes = shards.form(3, 4)
    data, folder = fill(first, size=1000), tmp_path / "backups" / "monday"
    with client_of(first) as client:
        client.expire("key:1", 5000)
    wait_for(lambda: nodes[3].fields("INFO", "replication")["master_repl_offset"]
             == first.fields("INFO", "replication")["master_repl_offset"])
    report = done("backup", first.address, folder, "--from-replicas")
    pieces = json.loads((folder / "manifest.json").read_text())["pieces"]
    assert report["keys"] == str(len(data))
    assert [piece["node"] for piece in pieces] == [nodes[i].address for i in (3, 1, 2)]
    for piece in pieces:
        assert hashlib.sha256((folder / piece["file"]).read_bytes()).hexdigest() == piece["sha256"]
    assert "holds a backup already" in error_of("backup", first.address, folder, code=8)

    for count in (2, 4):
        entry, *_ = start_cluster(count)
        done("restore", entry.address, folder, code=6)
        assert entry("DBSIZE") == 0
        assert done("restore", entry.address, folder, "--yes")["keys_restored"] == str(len(data))
        assert holds(entry, data)
    with client_of(entry) as client:
        assert 4000 < client.ttl("key:1") <= 5000
        client.set("key:2", "newer")
    assert "replaced" in done("restore", entry.address, folder, "--yes")["warnings"][0]
    assert holds(entry, data)

    done("call", entry.address, "FLUSHALL", "--yes")
    last = folder / pieces[-1]["file"]
    sound = last.read_bytes()
    for ending, cause in ((b"", "should have"), (bytes([sound[-1] ^ 1]), "SHA-256")):
        last.write_bytes(sound[:-1] + ending)
        assert cause in error_of("restore", entry.address, folder, "--yes", code=8)
    assert "manifest.json" in error_of("restore", entry.address, tmp_path, "--yes", code=8)
    assert holds(entry, {})

    first("CLUSTER", "SETSLOT", 0, "MIGRATING", nodes[1].id)
    assert "are open" in error_of("backup", first.address, tmp_path / "tuesday")


def test_call_and_config_reach_every_node_and_ask_before_a_change(shards):
    nodes = first, second, _ = shards.form(2, 3, own_settings=lambda number: {
        "enable_protected_configs": "no" if number == 1 else "yes"})

    def replies(*words, code=0):
        answers = done("call", first.address, *words, code=code)["answers"]
        return [answer["error"] or answer["reply"] for answer in answers]

    assert replies("DBSIZE") == [0, 0, 0]
    assert replies("--only-replicas", "CONFIG", "GET", "port") == [["port", str(nodes[2].port)]]
    for word in ("[a,b]", "", "++", "--json", "-1", "config", "é\r\n"):
        assert replies("--only-masters", "--", "ECHO", word) == [word] * 2
    assert "\\x1b[2J" in clusterctl("call", first.address, "ECHO", "\x1b[2J").stdout
    assert all(reply.startswith("ERR unknown") for reply in replies("NOPE", code=1))
    for words in (["FLUSHALL"], ["CONFIG", "RESETSTAT"], ["EVAL", "return 1", "0"]):
        done("call", first.address, *words, code=6)

    def values(name):
        [setting] = done("config", "get", first.address, name)["settings"]
        return [(value["value"], len(value["nodes"])) for value in setting["values"]]

    second("CONFIG", "SET", "maxmemory", "1gb")
    assert values("maxmemory") == [("0", 2), (str(1 << 30), 1)]
    change = ("config", "set", first.address, "maxmemory")
    done(*change, "2gb", code=6)
    assert "memory value" in error_of(*change, "lots", "--yes")
    assert second.address in error_of(*change, "2gb", "dbfilename", "other.rdb", "--yes")
    assert "no setting 'nope'" in error_of(*change, "2gb", "nope", 1, "--yes")
    assert values("maxmemory") == [("0", 2), (str(1 << 30), 1)]
    assert done(*change, "2gb", "--yes")["changed"] and not done(*change, "2gb", "--yes")["changed"]
    assert values("maxmemory") == [(str(2 << 30), 3)]
    assert "not in every file" in error_of(*change, "2gb", "--yes", "--rewrite")

    changed = clusterctl("config", "set", first.address, "requirepass", "sesame", "masterauth",
                         "sesame", "--yes")
    assert changed.returncode == 0 and "sesame" not in changed.stdout + changed.stderr
    done("call", first.address, "PING", code=4)
    second.kill()
    answers = done("call", first.address, "PING", code=3, env={"SHOAL_PASSWORD": "sesame"})
    assert [answer.get("reply") for answer in answers["answers"]] == ["PONG", "PONG", None]


def test_top_shows_where_the_traffic_is_and_gives_the_terminal_back(shards):
    nodes = first, second = shards.form(2, 2)
    with Incrementer(nodes, shards.key_in(1)):
        samples = done("top", first.address, "--count", 2, "--interval", 0.2, "--sort",
                       "traffic")["samples"]
    assert len(samples) == 2
    busy, idle = samples[1]["nodes"]
    assert busy["node"]["address"] == second.address
    assert busy["commands"] > idle["commands"] == 0 and busy["bytes_in"] > busy["commands"]
    assert clusterctl("top", first.address, "--interval", 0.01).stdout.count("CMD/S") == 1

    with Terminal("top", first.address, "--interval", 0.05) as terminal:
        terminal.await_text("CMD/S")
        first.kill()
        terminal.await_text("unreachable")
        terminal.type("q")
        assert terminal.await_end() == 0 and terminal.screen.endswith("\x1b[?1049l")


def completions(*words):
    script = ('source <("$0" completion bash); COMP_WORDS=(clusterctl "$@"); COMP_CWORD=$#; '
              '_clusterctl; echo "${COMPREPLY[@]}"')
    return run("bash", "-c", script, BIN / "clusterctl", *words, check=True).stdout.split()


def test_zsh_completes_as_bash_does():
    script = ('autoload compinit; compinit -u -D; source <("$0" completion zsh); '
              'COMP_WORDS=(clusterctl rebalance --thr); COMP_CWORD=2; compgen -F _clusterctl')
    assert "--threshold" in run("zsh", "-fc", script, BIN / "clusterctl").stdout.split()


def test_bash_completes_verbs_flags_and_choices_and_each_verb_has_an_example():
    assert completions("--json", "res") == ["reshard", "restore"]
    assert completions("del-node", "a", ":", "1", "--kee") == ["--keep-shard"]
    assert completions("rebalance", "--by", "") == ["slots", "memory", "traffic"]
    for first in set(completions("")) - {"del-node"}:
        seconds = completions(first, "") if first != "completion" else []
        for verb in [[first, second] for second in seconds] or [[first]]:
            assert re.search(rf"Examples?:\n  .*clusterctl {first} ",
                             clusterctl(*verb, "--help").stdout), verb


@pytest.mark.parametrize("words, cause", [
    ("reshrad N", "the nearest is reshard"), ("reshard N --to a", "--slots is required"),
    ("reshard N --to a --slots 9-1", "'9-1'"), ("reshard N --to a --slots 1 --rate 5", "--rate"),
    ("rebalance N --by keys", "slots|memory|traffic"), ("rebalance N --weight a=-1", "a weight"),
    ("rebalance N --threshold nan", "a threshold"), ("rebalance N --yes=no", "yes"),
    ("migrations cancel N", "--all"), ("migrations attach N x", "is a number"),
    ("config set N maxmemory", "one value"), ("top N --count 0", "--count"),
    ("apply missing.conf", "missing.conf"), ("failover 94dc5c29", "--via"),
])
def test_a_wrong_command_line_is_named_before_any_node_is_asked(words, cause):
    assert cause in error_of(*words.replace("N", "127.0.0.1:1").split(), code=2)
