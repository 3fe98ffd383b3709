"""What two correct servers may answer differently: order, chance and the time."""

import collections

from differential.differences import same
from differential.forms import FAR
from differential.wire import Tagged, elements, is_error, leaves

UNORDERED = {b"KEYS", b"HKEYS", b"HVALS", b"SMEMBERS", b"SUNION", b"SINTER", b"SDIFF"}
SCANS = {b"SCAN": 1, b"SSCAN": 1, b"HSCAN": 2, b"ZSCAN": 2}  # With the elements in an item.
# What each picks from, and the option that adds a value to each pick.
SAMPLES = {b"SRANDMEMBER": [b"SMEMBERS"], b"SPOP": [b"SMEMBERS"], b"HRANDFIELD": [b"HGETALL"],
           b"ZRANDMEMBER": [b"ZRANGE", b"0", b"-1", b"WITHSCORES"]}
# The two clocks may be this far apart, in each command's unit.
SLACK = {b"TTL": 30, b"PTTL": 30000, b"EXPIRETIME": 30, b"PEXPIRETIME": 30000}
UNSTABLE_FIELDS = (b"idle", b"seen-time", b"radix-tree-keys", b"radix-tree-nodes")
SEARCHES = (b"GEORADIUS", b"GEOSEARCH")


def in_order(reply, width=1):
    items = elements(reply)
    if not items:
        return reply
    groups = sorted((items[i:i + width] for i in range(0, len(items), width)),
                    key=lambda group: repr(leaves(group[0])[0]))
    return Tagged(reply.kind, [item for group in groups for item in group])


def items_of(reply, width):
    flat = leaves(reply) if elements(reply) else []
    return {flat[i]: flat[i:i + width] for i in range(0, len(flat), width)}


def is_fair_sample(command, ours, theirs, whole):
    """Has the size and the shape of Redis's sample, and only what the value holds."""
    def shape(reply):
        if isinstance(reply, Tagged) and isinstance(reply.value, list):
            return reply.kind, [shape(element) for element in reply.value]
        return reply.kind if isinstance(reply, Tagged) else type(reply)

    if command[0].upper() == b"SPOP" and isinstance(theirs, int):
        # Redis was told to remove what Shoal took, and has counted how much of it was there.
        if len(command) == 2:
            return isinstance(ours, bytes) and theirs == 1
        wanted = min(int(command[2]), len(whole.value))
        return ours.kind == whole.kind and len(ours.value) == theirs == wanted
    if is_error(theirs) or shape(ours) != shape(theirs):
        return False
    held = items_of(whole, 2 if command[0].upper() in (b"HRANDFIELD", b"ZRANDMEMBER") else 1)
    width = 2 if len(command) == 4 else 1
    flat = leaves(ours)
    picks = [flat[i:i + width] for i in range(0, len(flat), width)]
    may_repeat = len(command) > 2 and command[2].startswith(b"-")
    return all(same(pick, held.get(pick[0], [])[:width], True) for pick in picks) and (
        may_repeat or len({pick[0] for pick in picks}) == len(picks))


def times_agree(name, ours, theirs):
    if not (isinstance(ours, int) and isinstance(theirs, int) and min(ours, theirs) > 0):
        return False
    is_absolute = b"TIME" in name and theirs >= FAR * SLACK[name] // 30
    return not is_absolute and abs(ours - theirs) <= SLACK[name]


def without_times(reply):
    """Rounds the times of deliveries to what the test's own IDLE and TIME options set apart."""
    def walk(node):
        items = elements(node)
        is_delivery = len(items) in (3, 4) and [type(item) for item in items[-2:]] == [int, int]
        if is_delivery:
            return Tagged(node.kind, [*items[:-2], round(items[-2], -6) > 0, items[-1]])
        kept = [None if previous in UNSTABLE_FIELDS else walk(item)
                for previous, item in zip([None, *items], items)]
        return Tagged(node.kind, kept) if items else node

    return walk(reply)


def places_agree(command, ours, theirs):
    """Places that are equally far may come in any order, and either may be the last of a COUNT."""
    if not elements(theirs) or len(elements(ours)) != len(elements(theirs)):
        return False
    return b"COUNT" in command and b"100" not in command or in_order(ours) == in_order(theirs)


def sorts_agree(command, ours, theirs, kind):
    """Redis leaves the order of a set, and of equal texts from other keys, to chance."""
    if b"nosort" in command and kind == Tagged(b"+", b"set") and b"STORE" not in command:
        if b"LIMIT" in command:
            return len(elements(ours)) == len(elements(theirs)) > 0
    elif not (b"BY" in command and b"ALPHA" in command):
        return False
    return collections.Counter(leaves(ours)) == collections.Counter(leaves(theirs))


def probe_for(command):
    """What to ask Redis just before the command, so as to judge the replies."""
    name = command[0].upper()
    if name in SAMPLES and len(command) > 1:
        return SAMPLES[name][0], command[1], *SAMPLES[name][1:]
    if name == b"RANDOMKEY":
        return b"KEYS", b"*"
    if name in (b"SORT", b"SORT_RO") and len(command) > 1:
        return b"TYPE", command[1]
    return None


def settle(command, reply):
    """The reply, without what is free to differ in it."""
    name = command[0].upper()
    if name in UNORDERED or name == b"HGETALL":
        return in_order(reply, 2 if name == b"HGETALL" else 1)
    if name in SCANS and elements(reply):
        return Tagged(reply.kind, [reply.value[0], in_order(reply.value[1], SCANS[name])])
    if name == b"XINFO" or name == b"XPENDING":
        return without_times(reply)
    return reply


def are_both_right(command, ours, theirs, probed):
    name = command[0].upper()
    if name in SAMPLES or name == b"RANDOMKEY":
        return is_fair_sample(command, ours, theirs, probed)
    if name in SCANS and b"COUNT" not in command:  # Either may have stopped part of the way.
        return bool(elements(ours) and elements(theirs))
    if name in SLACK:
        return times_agree(name, ours, theirs)
    if name.startswith(SEARCHES):
        return places_agree(command, ours, theirs)
    return name in (b"SORT", b"SORT_RO") and sorts_agree(command, ours, theirs, probed)
