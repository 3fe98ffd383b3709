"""Runs clusterctl as an operator does: to its end, in the background, or on a terminal."""

import contextlib
import json
import os
import pty
import select
import signal
import subprocess

import redis

from support.servers import BIN, clusterctl, wait_for


def done(*arguments, code=0, **options):
    """The JSON of a run that must end with that code."""
    result = clusterctl("--json", *arguments, **options)
    assert result.returncode == code, result.stdout + result.stderr
    return json.loads(result.stdout)


def error_of(*arguments, code=5, **options):
    return done(*arguments, code=code, **options)["error"]


def actions(report):
    return [step["action"] for step in report["plan"]]


def slot_counts(entry, *nodes):
    counts = {node["address"]: node["slot_count"]
              for node in done("status", entry.address)["nodes"]}
    return [counts[node.address] for node in nodes]


def findings(entry, kind="problems"):
    return sorted(finding["kind"] for finding in done("status", entry.address)[kind])


def jobs(entry):
    return done("migrations", entry.address)["migrations"]


def client_of(node, **options):
    return redis.RedisCluster(node.host, node.port, decode_responses=True, **options)


def fill(node, count=2000, size=100, **options):
    """Returns what the cluster then holds."""
    data = {f"key:{number}": f"{number:{size}}" for number in range(count)}
    with client_of(node, **options) as client:
        pipeline = client.pipeline()
        for key, value in data.items():
            pipeline.set(key, value)
        pipeline.execute()
    return data


def holds(node, data, **options):
    with client_of(node, **options) as client:
        pipeline = client.pipeline()
        for key in data:
            pipeline.get(key)
        return (pipeline.execute() == list(data.values())
                and client.dbsize(target_nodes=client.PRIMARIES) == len(data))


def launch(arguments, **options):
    # A shell that runs the tests in its background has them ignore Ctrl-C.
    return subprocess.Popen([str(word) for word in (BIN / "clusterctl", *arguments)],
                            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
                            **options)


@contextlib.contextmanager
def running(*arguments):
    with launch(arguments, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


class Terminal:
    def __init__(self, *arguments, **variables):
        self._keyboard, terminal = pty.openpty()
        self.screen = ""
        self.process = launch(arguments, stdin=terminal, stdout=terminal, stderr=terminal,
                              env={"TERM": "xterm", **variables})
        os.close(terminal)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        os.close(self._keyboard)

    def type(self, keys):
        os.write(self._keyboard, keys.encode())

    def await_text(self, text):
        wait_for(lambda: text in self._read())

    def await_end(self):
        wait_for(lambda: self._read() is not None and self.process.poll() is not None)
        self._read()
        return self.process.returncode

    def _read(self):
        with contextlib.suppress(OSError):
            while select.select([self._keyboard], [], [], 0)[0]:
                self.screen += os.read(self._keyboard, 65536).decode("latin-1")
        return self.screen
