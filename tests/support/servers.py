"""Starts and ends real processes, on ports that are free."""

import contextlib
import os
import random
import signal
import socket
import subprocess
import time
from pathlib import Path

from support.resp import Connection

ROOT = Path(__file__).resolve().parents[2]
BIN = Path(os.environ.get("SHOAL_BIN", ROOT / "build/release/bin"))
ADMIN_OFFSET = 5000
BUS_OFFSET = 10000

# Tests run in several processes, each with its own share of the ports.
WORKER = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
PORT_SHARE = ADMIN_OFFSET // int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", 1))

_ports_given: set[int] = set()


def _is_free(port):
    with socket.socket() as probe:
        try:
            probe.bind(("127.0.0.1", port))
        except OSError:
            return False
    return port not in _ports_given


def free_port(count=1):
    """The first of `count` ports in a row, each with its admin and bus port.

    All are below the range that the kernel picks from for outgoing connections.
    """
    while True:
        first = random.SystemRandom().randrange(10000, 22000)
        if {(first + i) % ADMIN_OFFSET // PORT_SHARE for i in range(count)} != {WORKER}:
            continue
        ports = {first + i + step for i in range(count) for step in (0, ADMIN_OFFSET, BUS_OFFSET)}
        if all(map(_is_free, ports)):
            _ports_given.update(ports)
            return first


def forget_ports():
    """Once nobody is going to use those that were given."""
    _ports_given.clear()


def wait_for(condition, seconds=15):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, f"still not so after {seconds} s"
        time.sleep(0.01)


def run(*command, env=None, **options):
    """Runs a program to its end, without the passwords that this shell may have."""
    inherited = {name: value for name, value in os.environ.items()
                 if name not in ("SHOAL_PASSWORD", "REDISCLI_AUTH")}
    if "input" not in options:
        options.setdefault("stdin", subprocess.DEVNULL)
    return subprocess.run([str(word) for word in command], capture_output=True, text=True,
                          timeout=60, env={**inherited, **(env or {})}, **options)


def clusterctl(*arguments, **options):
    return run(BIN / "clusterctl", *arguments, **options)


def end_all(servers):
    """Kills them, and fails if one had ended badly by itself."""
    ended = [(server.process.poll(), server) for server in servers]
    for server in servers:
        server.kill()
    for status, server in ended:
        assert status in (None, 0, -9), f"a server ended with status {status}:\n{server.log}"


class Server:
    """A shoal-node or a redis-server. Settings are keyword arguments, with _ for -.

    Its connections log in with `login`. With `tls`, a client's context, they use `tls-port`, and
    there is no other port unless the settings name one.
    """

    def __init__(self, program, folder, config_file=None, wrapper=(), tls=None, login=(),
                 **settings):
        self.tls, self.login = tls, login
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.command = [*wrapper, program, *([config_file] if config_file else [])]
        ports = {"port": 0, "tls_port": free_port()} if tls else {"port": free_port()}
        self.settings: dict = {**ports, "bind": "127.0.0.1", "dir": self.folder, **settings}
        self._connections = []

    def start(self, **settings):
        self.launch(**settings)
        wait_for(lambda: "Ready to accept" in self.log or self.process.poll() is not None)
        assert self.process.poll() is None, self.log
        return self

    def launch(self, **settings):
        """Starts it without waiting for it to be ready."""
        self.settings.update(settings)
        flags = [word for name, value in self.settings.items()
                 for word in ("--" + name.replace("_", "-"), value)]
        with open(self.folder / "output", "wb") as output:
            self.process = subprocess.Popen([str(word) for word in self.command + flags],
                                            stdin=subprocess.DEVNULL, stdout=output, stderr=output)

    def stop(self):
        self.process.terminate()
        return self.process.wait(15)

    def kill(self):
        for connection in self._connections:
            connection.close()
        self.process.kill()
        self.process.wait()

    def crash_and_start(self, **settings):
        self.kill()
        return self.start(**settings)

    def dial(self, host=None):
        return Connection((host or self.host, self.port), self.tls, self.login)

    def connect(self, host=None):
        """It is closed when the server is killed."""
        self._connections.append(self.dial(host))
        return self._connections[-1]

    def __call__(self, *words):
        with self.dial() as connection:
            return connection(*words)

    def fields(self, *command):
        with self.dial() as connection:
            return connection.fields(*command)

    @property
    def host(self):
        return self.settings["bind"].split()[0]

    @property
    def port(self):
        return self.settings["tls_port" if self.tls else "port"]

    @property
    def address(self):
        return f"{self.host}:{self.port}"

    @property
    def log(self):
        return (self.folder / "output").read_text()

    @contextlib.contextmanager
    def frozen(self):
        self.process.send_signal(signal.SIGSTOP)
        try:
            os.waitid(os.P_PID, self.process.pid, os.WSTOPPED)
            yield
        finally:
            self.process.send_signal(signal.SIGCONT)

    def memory(self, field="VmRSS"):
        """In bytes, as the kernel counts it."""
        lines = Path(f"/proc/{self.process.pid}/status").read_text().splitlines()
        return 1024 * int(next(line for line in lines if line.startswith(field)).split()[1])
