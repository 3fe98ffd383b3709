"""Clients that have no part in what a server is busy with, and how long they wait for it."""

import signal
import subprocess
import sys
import time

from support.resp import Connection, Error


def longest_wait_ms(keys_by_server, meanwhile):
    """Each is a process of its own, which writes its key a thousand times a second."""
    probes = [subprocess.Popen([sys.executable, __file__, str(server.port), key],
                               stdout=subprocess.PIPE, text=True)
              for server, key in keys_by_server]
    try:
        time.sleep(1)
        meanwhile()
        time.sleep(1)  # It may have left something to free.
    finally:
        for each in probes:
            each.terminate()
    return max(float(each.communicate()[0]) for each in probes)


def probe(port, key):
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])
    longest = 0.0
    with Connection(("127.0.0.1", port)) as connection:
        while not signal.sigtimedwait([signal.SIGTERM], 0.001):
            began = time.monotonic()
            assert not isinstance(connection("INCR", key), Error)
            longest = max(longest, time.monotonic() - began)
    print(1000 * longest)


if __name__ == "__main__":
    probe(int(sys.argv[1]), sys.argv[2])
