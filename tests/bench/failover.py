"""A primary, two replicas and three sentinels of each system: what a failover costs a client."""

import statistics
import tempfile
import time
from contextlib import contextmanager

from harness import print_header, print_row
from support.groups import GROUP, Counter, Group
from support.servers import wait_for

DOWN_AFTER = 3000


@contextmanager
def being_written(system):
    with tempfile.TemporaryDirectory() as folder, Group(folder) as group:
        group.add_servers(system)
        sentinels = group.add_sentinels(f"sentinel failover-timeout {GROUP} 10000", system=system,
                                        down_after=DOWN_AFTER)
        with Counter(sentinels) as counter:
            time.sleep(1)
            yield group, counter


def milliseconds_without_writes(system):
    with being_written(system) as (group, counter):
        killed_at = time.monotonic()
        group.servers[0].kill()
        wait_for(lambda: len(counter.first_write_at) > 1, 60)
        return 1000 * (max(counter.first_write_at.values()) - killed_at)


def writes_lost(system):
    with being_written(system) as (group, counter):
        primary = group.servers[0]
        assert group.sentinels[0]("SENTINEL", "FAILOVER", GROUP) == "OK"
        successor = group.wait_for_successor(primary)
        wait_for(lambda: successor.port in counter.first_write_at, 60)
        counter.stop()
        # An increment whose reply was cut off may count without having been acknowledged.
        return max(counter.acknowledged - int(successor("GET", "counter")), 0)


def compare(rounds):
    print_header("Failover by sentinels")
    print_row("Writes resume after `kill -9`, down-after 3 s", rounds, milliseconds_without_writes,
              "{:,.0f} ms".format)
    redis, shoal = zip(*[(writes_lost("Redis"), writes_lost("Shoal")) for _ in range(rounds)])
    print(f"| Acknowledged writes lost in a planned failover | {statistics.median(redis):,.0f} | "
          f"{statistics.median(shoal):,.0f} | | Shoal's most: {max(shoal):,} |", flush=True)
