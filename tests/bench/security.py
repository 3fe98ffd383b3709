"""What TLS and a user's rules cost."""

import tempfile
from pathlib import Path

from harness import (CONNECTIONS, KEY, KEYS, OK, VALUE, cpu_seconds, in_thousands, on_load_core,
                     print_header, print_row, send, started)
from support.certificates import Certificates
from support.servers import free_port

RULES = ("on", ">pw", "~session:*", "~key:*", "+@all", "-@dangerous")
AS_USER = ("--user", "app", "-a", "pw")

# Name, whether under TLS, requests in a round, redis-benchmark's flags.
WORKLOADS = [
    ("GET as a user with two key patterns, pipeline 32", False, 2_000_000, ("-P", 32, *AS_USER)),
    ("GET under TLS, pipeline 32", True, 2_000_000, ("-P", 32)),
    ("GET under TLS, no pipeline", True, 200_000, ()),
]


def per_cpu_second(server, certificates, uses_tls, count, flags):
    port = server.settings["tls_port" if uses_tls else "port"]
    before = cpu_seconds(server)
    on_load_core("redis-benchmark", "-p", port, "-c", CONNECTIONS, "-n", count, "-r", KEYS, "-q",
                 *flags, *(certificates.flags() if uses_tls else ()), "-t", "get")
    return count / (cpu_seconds(server) - before)


def compare(rounds):
    print_header("Requests a second of server CPU")
    with tempfile.TemporaryDirectory() as folder:
        certificates = Certificates(Path(folder))
        with (started("Redis", tls_port=free_port(), **certificates.settings()) as redis,
              started("Shoal", tls_port=free_port(), **certificates.settings()) as shoal):
            servers = {"Redis": redis, "Shoal": shoal}
            for server in servers.values():
                server("ACL", "SETUSER", "app", *RULES)
                send(server, (OK, "SET", KEY, VALUE), 32, KEYS, order="sequential")
            for label, *workload in WORKLOADS:
                print_row(label, rounds,
                          lambda name: per_cpu_second(servers[name], certificates, *workload),
                          in_thousands)
