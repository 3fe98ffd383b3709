"""Users that outlast a restart, users for replicas, and renamed commands."""

import hashlib
import stat

import pytest

from support.replication import follow, state, wait_until_level
from support.servers import BIN, clusterctl, run, wait_for

ADMIN = "user admin on >top ~* &* +@all"


def check_config(program, folder, *lines):
    (folder / "server.conf").write_text("\n".join((f"dir {folder}", *lines)))
    return run(BIN / program, "--check-config", folder / "server.conf")


def test_an_acl_file_is_saved_and_loaded_and_redis_reads_it(start_node, start_redis, tmp_path):
    file = tmp_path / "users.acl"
    file.write_text(f"# Ours.\r\nuser default off\r\n\r\n{ADMIN}\r\n")
    node = start_node(aclfile=file, login=("admin", "top"))
    assert node("ACL", "SETUSER", "app", "on", ">pw", "%R~a*", "+get", "(+set ~b)") == "OK"
    users = node("ACL", "LIST")
    assert node("ACL", "SAVE") == "OK"
    assert file.read_text().splitlines() == users and "pw" not in file.read_text()
    assert not file.stat().st_mode & stat.S_IRWXO
    assert node.crash_and_start()("ACL", "LIST") == users
    redis = start_redis(aclfile=file, login=("app", "pw"))
    assert redis("SET", "b", 1) == "OK" and redis("SET", "a", 1).startswith("NOPERM")

    admin, app = node.connect(), node.connect()
    app("AUTH", "app", "pw")
    file.write_text(f"{ADMIN}\nuser app on +nope\n")
    assert admin("ACL", "LOAD") == (f"ERR {file}:2: user 'app', rule '+nope': Unknown command or "
                                    "category name in ACL. No user has been changed")
    assert app("GET", "a") is None
    file.write_text(f"{ADMIN}\nuser default off\n")
    assert admin.pipeline([("MULTI",), ("ACL", "LOAD"), ("ACL", "USERS"), ("EXEC",)])[-1] == [
        "OK", ["admin", "default"]]
    assert app.is_closed_by_peer()
    file.unlink()
    assert "No such file" in admin("ACL", "LOAD")
    file.write_text("")
    assert admin("ACL", "LOAD") == "OK"
    assert admin("PING").startswith("NOPERM") and admin.is_closed_by_peer()
    wait_for(lambda: "The ACL file has no default user" in node.log)


@pytest.mark.parametrize("includes", [False, True])
def test_config_rewrite_keeps_users(start_node, tmp_path, includes):
    file, other = tmp_path / "node.conf", tmp_path / "other.conf"
    other.write_text("user gone on nopass\n")
    file.write_text(f"{ADMIN}\n" + (f"include {other}\n" if includes else other.read_text()))
    node = start_node(config_file=file, user="flagged on +get")
    node("ACL", "SETUSER", "it's", "on", ">pw", '~"a', "~é", "(+get %R~b)")
    node("ACL", "DELUSER", "gone")
    node("CONFIG", "SET", "requirepass", "sesame")
    node.login = ["sesame"]
    users = node("ACL", "LIST")
    assert node("CONFIG", "REWRITE") == "OK"
    assert hashlib.sha256(b"pw").hexdigest() in file.read_text()
    assert node.crash_and_start()("ACL", "LIST") == users


@pytest.mark.parametrize("program", ["shoal-node", "shoal-sentinel"])
@pytest.mark.parametrize("lines, cause", [
    (["user a on +nope"], "server.conf:2: user 'a', rule '+nope': Unknown command"),
    (["user a on sesame"], "server.conf:2: user 'a' has a word that is no rule"),
    (["user a on", "user a off"], "server.conf:3: user 'a' is defined twice"),
    (["user a (+ping"], "Unmatched parenthesis"),
    (["user"], "the user's name is missing"),
    (["user a on", "aclfile users.acl"], "exclude each other"),
    (["aclfile users.acl"], "`aclfile`: cannot open 'users.acl': No such file"),
    (["rename-command nope sesame"], "server.conf:2: rename-command: there is no such command"),
    (["rename-command ping sesame", "rename-command info sesame"], "another command has the new"),
    (["rename-command ping"], "it takes a command and its new name"),
])
def test_a_wrong_line_stops_the_start(program, tmp_path, lines, cause):
    checked = check_config(program, tmp_path, *lines)
    assert checked.returncode == 1 and cause in checked.stderr and "sesame" not in checked.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["server.conf"]


@pytest.mark.parametrize("primary_kind, replica_kind",
                         [("shoal", "shoal"), ("shoal", "redis"), ("redis", "shoal")])
def test_a_replica_logs_in_as_masteruser(start_kind, primary_kind, replica_kind):
    primary = start_kind(primary_kind, requirepass="top", login=["top"])
    primary("ACL", "SETUSER", "copy", "on", ">pw", "+psync", "+replconf", "+ping")
    primary("SET", "before", 1)
    replica = start_kind(replica_kind, masteruser="copy", masterauth="pw")
    replica("ACL", "SETUSER", "default", "-set")  # It does not bind the primary.
    follow(replica, primary)
    primary("SET", "after", 2)
    wait_until_level(primary, replica)
    assert replica("MGET", "before", "after") == ["1", "2"]

    # Redis lets a replica stay that has only lost the command.
    primary("ACL", *(("SETUSER", "copy", "-psync") if primary_kind == "shoal"
                     else ("DELUSER", "copy")))
    wait_for(lambda: state(replica)["master_link_status"] == "down")


def test_renamed_commands_reach_replicas_and_files_under_their_own_names(start_kind, tmp_path):
    file = tmp_path / "node.conf"
    file.write_text('rename-command SET put\nrename-command DEL ""\nrename-command BLPOP take\n')
    primary = start_kind(config_file=file, appendonly="yes")
    replicas = [follow(start_kind(), primary), follow(start_kind(config_file=file), primary)]
    waiter = primary.connect()
    waiter.send(b"take list 0\r\n")
    wait_for(lambda: primary.fields("INFO")["blocked_clients"] == "1")
    for command in (("put", "a", 1), ("put", "b", 1), ("PEXPIREAT", "b", 1), ("RPUSH", "list", 1)):
        primary(*command)
    assert waiter.read() == ["list", "1"]
    wait_until_level(primary, *replicas)
    assert [replica("KEYS", "*") for replica in replicas] == [["a"], ["a"]]

    for replica in replicas:
        replica.kill()
    file.write_text("")
    assert primary.crash_and_start(primary_restart_timeout=0)("KEYS", "*") == ["a"]


def test_slots_move_between_nodes_that_have_renamed_cluster(start_cluster, tmp_path):
    (tmp_path / "node.conf").write_text("rename-command CLUSTER ring\n")
    first, second = start_cluster(2, config_file=tmp_path / "node.conf")
    first("SET", "b", 1)
    assert clusterctl("reshard", first.address, "--to", second.address, "--slots", "3300-3300",
                      "--yes").returncode == 0
    assert second("GET", "b") == "1"


def test_a_sentinel_takes_the_rules_of_a_redis_sentinel_and_says_what_it_cannot_keep(group):
    names = group.add_sentinel(system="Redis", quorum=None)("COMMAND", "LIST")
    sentinel = group.add_sentinel("user app " + " ".join("-" + name for name in names), quorum=None)
    assert sentinel("SENTINEL", "FLUSHCONFIG") == "OK"
    assert sentinel("ACL", "SETUSER", "app", "on") == "OK"
    assert "only an `aclfile` can keep them" in sentinel("SENTINEL", "FLUSHCONFIG")
    wait_for(lambda: "a restart will undo that" in sentinel.log)


def test_a_sentinel_has_users_too(group, tmp_path):
    file = tmp_path / "users.acl"
    # As Redis's documentation has it for a sentinel's clients.
    file.write_text(f"user default off\n{ADMIN}\nuser app on >pw &+switch-* -@all +auth +command "
                    "+client|setname +hello +ping +sentinel|get-master-addr-by-name +subscribe\n")
    primary = group.add_server("Shoal")
    sentinel = group.add_sentinel(f"aclfile {file}", "rename-command shutdown ''",
                                  "rename-command role which", login=("admin", "top"))
    assert sentinel("SHUTDOWN").startswith("ERR unknown") and sentinel("WHICH")[0] == "sentinel"
    app = sentinel.connect()
    assert app("AUTH", "app", "x").startswith("WRONGPASS") and app("AUTH", "app", "pw") == "OK"
    assert app("SENTINEL", "GET-MASTER-ADDR-BY-NAME", "cache")[1] == str(primary.port)
    assert app("SENTINEL", "FAILOVER", "cache") == (
        "NOPERM User app has no permissions to run the 'sentinel|failover' command")
    assert app("SUBSCRIBE", "+sdown") == "NOPERM No permissions to access a channel"
    assert [entry[7] for entry in sentinel("ACL", "LOG")] == ["+sdown", "sentinel|failover", "AUTH"]
    assert sentinel("ACL", "DRYRUN", "app", "PING") == "OK"

    assert app("SUBSCRIBE", "+switch-master") == ["subscribe", "+switch-master", 1]
    assert sentinel("ACL", "SETUSER", "app", "resetchannels") == "OK"
    assert app.is_closed_by_peer()
    assert sentinel("ACL", "SAVE") == "OK" and "+switch" not in file.read_text()

    admin = sentinel.connect()
    file.write_text("user default on nopass +ping\n")
    assert admin("ACL", "LOAD") == "OK" and admin.is_closed_by_peer()
    sentinel.login = ()
    assert sentinel("PING") == "PONG" and sentinel("INFO").startswith("NOPERM")
