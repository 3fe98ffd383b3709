"""Starting and stopping."""

import os
import signal
import socket
from pathlib import Path

import pytest

from support.resp import Connection
from support.servers import ADMIN_OFFSET, BIN, BUS_OFFSET, free_port, run, wait_for

NODE = BIN / "shoal-node"


def test_help_and_version():
    assert "cluster-node-timeout" in run(NODE, "--help", check=True).stdout
    assert run(NODE, "--version", check=True).stdout.startswith("shoal-node 0.")


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_stops_it_cleanly(start_node, number):
    node = start_node(cluster_enabled="yes", pidfile="pid")
    connection = node.connect()
    assert connection("PING") == "PONG"
    assert (node.folder / "pid").read_text() == f"{node.process.pid}\n"
    node.process.send_signal(number)
    assert node.process.wait(10) == 0
    assert connection.is_closed_by_peer()
    assert f"Stopping on {number.name}" in node.log
    assert not (node.folder / "pid").exists()


def test_shutdown_answers_what_came_before_it(node):
    connection = node.connect()
    connection.send(b"PING\r\nSHUTDOWN NOSAVE\r\n")
    assert connection.read() == "PONG"
    assert connection.is_closed_by_peer()
    assert node.process.wait(10) == 0


@pytest.mark.parametrize("offset", [0, ADMIN_OFFSET, BUS_OFFSET])
@pytest.mark.parametrize("daemonize", ["no", "yes"])
def test_a_port_that_is_taken_stops_the_start(tmp_path, offset, daemonize):
    port = free_port()
    with socket.create_server(("127.0.0.1", port + offset), reuse_port=True):
        result = run(NODE, "--port", port, "--bind", "127.0.0.1", "--cluster-enabled", "yes",
                     "--dir", tmp_path, "--daemonize", daemonize)
    assert result.returncode == 1
    assert f"cannot listen on 127.0.0.1:{port + offset}: the port is taken" in result.stderr


@pytest.mark.parametrize("flags, cause", [
    (["--port", 65000], "no room for the admin port"),
    (["--port", 0], "nothing to listen on"),
    (["--dir", "missing"], "as `dir`: No such file or directory"),
    (["--logfile", "missing/log"], "cannot open the log file 'missing/log'"),
    (["--port", 0, "--unixsocket", "."], "it exists and is not a socket"),
])
def test_a_start_that_cannot_work_says_why(tmp_path, flags, cause):
    result = run(NODE, "--bind", "127.0.0.1", *flags, cwd=tmp_path)
    assert (result.returncode, cause in result.stderr) == (1, True), result.stderr


def test_a_daemon_is_ready_when_its_parent_returns_and_follows_a_rotated_log(tmp_path):
    port = free_port()
    run(NODE, "--port", port, "--bind", "127.0.0.1", "--dir", tmp_path, "--daemonize", "yes",
        "--pidfile", "pid", "--logfile", "log", check=True)
    pid = int((tmp_path / "pid").read_text())
    try:
        with Connection(("127.0.0.1", port)) as connection:
            assert connection.fields("INFO")["process_id"] == str(pid)
        wait_for(lambda: "Ready" in (tmp_path / "log").read_text())
        (tmp_path / "log").unlink()
    finally:
        os.kill(pid, signal.SIGTERM)
    wait_for(lambda: not Path(f"/proc/{pid}/cwd").exists())
    assert "Stopping on SIGTERM" in (tmp_path / "log").read_text()


def test_info_says_what_it_is(node):
    info = node.fields("INFO")
    assert (info["redis_version"], info["server_name"]) == ("7.4.0", "shoal")
    assert (info["loading"], info["role"], info["cluster_enabled"]) == ("0", "master", "0")
    assert info["tcp_port"] == str(node.port)
