"""Protected mode and requirepass, on all three ports."""

import socket

import pytest

from support.servers import ADMIN_OFFSET, BIN, BUS_OFFSET, clusterctl, run, wait_for


def test_requirepass_guards_resp_and_grpc(start_members, tmp_path):
    [node] = start_members(1, requirepass="sésame ouvre")
    assert node("CLUSTER", "NODES") == "NOAUTH Authentication required."
    for environment, cause in [({}, "requires a password"), ({"SHOAL_PASSWORD": "x"}, "wrong")]:
        denied = clusterctl("create", node.address, "--yes", env=environment)
        assert denied.returncode == 4
        assert node.address in denied.stderr and cause in denied.stderr

    (tmp_path / "password").write_bytes("sésame ouvre\r\n".encode("utf-8-sig"))
    assert clusterctl("create", node.address, "--yes",
                      "--password-file", tmp_path / "password").returncode == 0
    for name in ("SHOAL_PASSWORD", "REDISCLI_AUTH"):
        assert clusterctl("check", node.address, env={name: "sésame ouvre"}).returncode == 0
    assert clusterctl("check", node.address,
                      env={"SHOAL_PASSWORD": "", "REDISCLI_AUTH": "sésame ouvre"}).returncode == 0
    assert "ouvre" not in node.log


def test_a_password_set_at_run_time_guards_grpc_at_once(start_members):
    [node] = start_members(1)
    assert clusterctl("status", node.address).returncode == 0
    node("CONFIG", "SET", "requirepass", "sesame")
    assert clusterctl("status", node.address).returncode == 4


@pytest.mark.parametrize("offset", [0, ADMIN_OFFSET, BUS_OFFSET])
def test_every_port_follows_bind(start_members, offset):
    [node] = start_members(1, bind="127.0.0.2")
    socket.create_connection(("127.0.0.2", node.port + offset), timeout=5).close()
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.1", node.port + offset), timeout=5)


@pytest.mark.parametrize("setting", [("protected-mode", "no"),
                                     ("requirepass", "sesame", "masterauth", "sesame")])
def test_protected_mode_keeps_other_hosts_off_every_port(other_host, start_members, setting):
    inside, address = other_host
    guarded, visitor = start_members(2, wrapper=inside, bind="*")

    def redis_cli(host, node, *command, **options):
        return run(*inside, "redis-cli", "-h", host, "-p", node.port, *command, **options).stdout

    def status(**options):
        return run(*inside, BIN / "clusterctl", "status", f"{address}:{guarded.port}", **options)

    assert redis_cli(address, guarded, "PING").startswith("DENIED")
    denied = status()
    assert denied.returncode == 4 and "protected mode" in denied.stderr
    redis_cli("127.0.0.1", visitor, "CLUSTER", "MEET", address, guarded.port)
    wait_for(lambda: "refused: the node is in protected mode" in visitor.log)
    assert "cluster_known_nodes:1" in redis_cli("127.0.0.1", guarded, "CLUSTER", "INFO")

    assert redis_cli("127.0.0.1", guarded, "CONFIG", "SET", *setting) == "OK\n"
    password = {"REDISCLI_AUTH": "sesame"} if setting[0] == "requirepass" else {}
    assert redis_cli(address, guarded, "PING", env=password) == "PONG\n"
    assert status(env=password).returncode == 0
    redis_cli("127.0.0.1", visitor, "CONFIG", "SET", "masterauth", "sesame" if password else "")
    redis_cli("127.0.0.1", visitor, "CLUSTER", "MEET", address, guarded.port)
    wait_for(lambda: "cluster_known_nodes:2" in redis_cli("127.0.0.1", visitor, "CLUSTER", "INFO"))


def test_a_certificate_does_not_lift_protected_mode(other_host, start_members, over_tls,
                                                    certificates):
    inside, address = other_host
    [node] = start_members(1, **over_tls, wrapper=inside, bind="*")
    flags = (*certificates.flags(), "--sni", "shoal")
    for host, reply, code in ((address, "DENIED", 4), ("127.0.0.1", "PONG", 0)):
        assert run(*inside, "redis-cli", "-h", host, "-p", node.port, *flags,
                   "PING").stdout.startswith(reply)
        assert run(*inside, BIN / "clusterctl", "status", f"{host}:{node.port}",
                   *flags).returncode == code
