"""Every call that the .proto files declare is guarded by the rights that docs/grpc.md gives it."""

import re

import grpc
import pytest

from support.admin import calling, modules
from support.servers import ADMIN_OFFSET, ROOT, clusterctl, wait_for

UNAUTHENTICATED, DENIED = grpc.StatusCode.UNAUTHENTICATED, grpc.StatusCode.PERMISSION_DENIED
ONLY_LOOK = {"GetStatus", "ListMigrations", "WatchMigration", "GetSlotStats", "GetLibrary"}


def documented_rights(service):
    section = (ROOT / "docs/grpc.md").read_text().split(f"## `{service}`")[1].split("\n## ")[0]
    rows = re.findall(r"^\| `(\w+)` \| `(.*?)` \|", section, re.MULTILINE)
    return {call: rules.replace("\\|", "|").split() for call, rules in rows}


def status_of(channel, method, *login):
    """With an empty request. On the wire, each kind of call is a stream both ways."""
    metadata = zip(("shoal-user-bin", "shoal-password-bin"), (word.encode() for word in login))
    path = f"/{method.containing_service.full_name}/{method.name}"
    try:
        list(channel.stream_stream(path)(iter([b""]), metadata=list(metadata), timeout=20))
    except grpc.RpcError as error:
        return error.code()
    return grpc.StatusCode.OK


@pytest.mark.parametrize("program", ["node", "sentinel"])
def test_every_call_takes_its_rights_and_no_more(start_members, group, program):
    server = (start_members(1, requirepass="top", login=["top"])[0] if program == "node"
              else group.add_sentinel(quorum=None, password="top"))
    server("ACL", "SETUSER", "viewer", "on", ">pw", "~*", "+@all", "-@admin", "-@write")
    server("ACL", "SETUSER", "disabled", "off", ">pw", "~*", "+@all")
    [service] = modules()[program].DESCRIPTOR.services_by_name.values()
    rights = documented_rights(service.full_name)
    assert set(rights) == set(service.methods_by_name)

    with grpc.insecure_channel(f"127.0.0.1:{server.port + ADMIN_OFFSET}",
                               options=[("grpc.enable_http_proxy", 0)]) as channel:
        for method in service.methods:
            for login in [(), ("", "x"), ("viewer", ""), ("viewer", "top"), ("nobody", "top"),
                          ("disabled", "pw")]:
                assert status_of(channel, method, *login) == UNAUTHENTICATED, (method.name, login)
            is_denied = status_of(channel, method, "viewer", "pw") == DENIED
            assert is_denied == (method.name not in ONLY_LOOK or program == "sentinel"), method.name

            needed = rights[method.name]
            for missing in needed:
                rules = ["+@all"] if missing[0] != "+" else ["~*", "+@all", "-" + missing[1:]]
                server("ACL", "SETUSER", "u", "reset", "on", ">pw", *rules)
                assert status_of(channel, method, "u", "pw") == DENIED, (method.name, missing)
            server("ACL", "SETUSER", "u", "reset", "on", ">pw", *needed)
            assert status_of(channel, method, "u", "pw") not in (
                UNAUTHENTICATED, DENIED, grpc.StatusCode.UNIMPLEMENTED), method.name

    logged = set(rights) - ONLY_LOOK - {"Lock"}
    wait_for(lambda: set(re.findall(r"Admin call (\w+) by user 'u' at 127.0.0.1", server.log))
             == logged)
    assert "'viewer'" not in server.log
    assert {entry[5] for entry in server("ACL", "LOG")} == {"grpc"}


def test_a_backup_ends_with_its_users_right(start_node):
    node = start_node(enable_debug_command="yes", rdbcompression="no")
    node("DEBUG", "POPULATE", 100_000, "key", 1000)
    with calling(node, "Backup", "unary_stream") as send:
        pieces = send()
        next(pieces)
        node("ACL", "SETUSER", "default", "-sync")
        with pytest.raises(grpc.RpcError, match="may not call Backup"):
            list(pieces)


def test_a_user_who_may_look_may_not_change(cluster):
    for node in cluster:
        node("ACL", "SETUSER", "watcher", "on", ">pw", "+info")
    first, second, _ = cluster

    def as_watcher(*arguments):
        return clusterctl(*arguments, "--user", "watcher", env={"SHOAL_PASSWORD": "pw"})

    assert as_watcher("check", first.address).returncode == 0
    for arguments in (("reshard", first.address, "--to", second.address, "--slots", 1, "--yes"),
                      ("config", "set", first.address, "timeout", 1, "--yes")):
        refused = as_watcher(*arguments)
        assert refused.returncode == 4 and "watcher" in refused.stderr, refused.stderr
