"""Where Redis 7.4, which Shoal follows, differs from the 7.0 that it is compared with."""

import re
from typing import NamedTuple

from differential.wire import Tagged, elements, is_error

# Tests in process, and the replies recorded from 7.4, cover these instead.
NOT_IN_7_0 = {
    "hexpire", "hpexpire", "hexpireat", "hpexpireat", "hpersist", "httl", "hpttl", "hexpiretime",
    "hpexpiretime", "hgetex", "hsetex", "hgetdel", "delifeq", "delex", "digest", "msetex",
}


class Difference(NamedTuple):
    """Patterns for the start of the command and of each reply. Neither server changes anything."""

    reason: str
    command: bytes
    ours: bytes
    theirs: bytes


DIFFERENCES = [
    Difference("Since 7.2, small lists and sets are listpacks too.",
               rb"OBJECT ENCODING", rb"listpack", rb"quicklist|hashtable"),
    Difference("Since 7.2, ZRANK takes an option.",
               rb"Z(REV)?RANK", rb"-ERR syntax", rb"-ERR wrong number"),
    Difference("Since 7.2, the error names the command and its kind of id.",
               rb"XREAD", rb"-ERR Unbalanced 'xread", rb"-ERR Unbalanced XREAD"),
    Difference("Since 7.4, + asks for the last entry.",
               rb"XREAD.* \+", rb"", rb"-ERR Invalid stream ID"),
    Difference("Since 7.4, a range of bits is checked before its key.",
               rb"BITCOUNT|BITPOS", rb"-ERR (syntax|value is not)", rb"0$|-1$|-WRONGTYPE"),
    Difference("Since 7.2, a count must have a negative.",
               rb"SRANDMEMBER|HRANDFIELD|ZRANDMEMBER", rb"-ERR value is out of range",
               rb"-ERR value is out of range"),
]

# Shoal refuses these, and so they are kept from Redis 7.0, which would act on them.
REFUSALS = {
    b"XSETID": (b"ERR The ID specified in XSETID is smaller than current max_deleted_entry_id",
                "Since 7.2, the last id cannot go below the last deleted one."),
}


def text_of(reply):
    if isinstance(reply, Tagged):
        return reply.kind + (reply.value if isinstance(reply.value, bytes) else b"")
    return reply if isinstance(reply, bytes) else b"%d" % reply


def is_known(command, ours, theirs, has_sorted):
    if has_sorted and (ours, theirs) == (b"listpack", b"skiplist"):
        return True  # Any Redis turns a sorted set into a skip list for SORT. Shoal need not.
    texts = b" ".join(command).upper(), text_of(ours), text_of(theirs)
    return any(all(re.match(pattern, text, re.DOTALL) for pattern, text in zip(known[1:], texts))
               for known in DIFFERENCES)


def is_new_refusal(command, reply):
    return is_error(reply) and reply.value == REFUSALS.get(command[0].upper(), [None])[0]


def same(ours, theirs, has_scores):
    """Since 7.2 a score is printed in its shortest form, and not in 17 digits.

    Whether a zero keeps its sign depends on the encodings that a set has been through.
    """
    if ours == theirs:
        return True
    if isinstance(ours, Tagged) and isinstance(theirs, Tagged):
        return ours.kind == theirs.kind and same(ours.value, theirs.value, has_scores)
    if isinstance(ours, list) and isinstance(theirs, list):
        return len(ours) == len(theirs) and all(
            same(mine, other, has_scores) for mine, other in zip(ours, theirs))
    if not (has_scores and isinstance(ours, bytes) and isinstance(theirs, bytes)):
        return False
    try:
        return b"%.17g" % float(ours) == theirs or {ours, theirs} == {b"0", b"-0"}
    except ValueError:
        return False


def as_in_7_0(command, reply):
    """Since 7.2, XINFO also says when a consumer last got an entry."""
    items = elements(reply)
    if command[0].upper() != b"XINFO" or not items:
        return reply
    new = (b"inactive", b"active-time")
    return Tagged(reply.kind, [as_in_7_0(command, item)
                               for before, item in zip([None, *items], items)
                               if item not in new and before not in new])


def silent_change(command, ours):
    """The event and key of a change that Shoal announces, and that Redis may make in silence."""
    name = command[0].upper()
    if name == b"BITFIELD" and b"FAIL" in command:  # Steps that all fail still lengthen the string.
        return b"setbit", command[1]
    if name == b"PFADD" and text_of(ours).startswith(b"-INVALIDOBJ"):  # Some elements are in.
        return b"pfadd", command[1]
    return None


def preparations(command, ours):
    """What makes Redis 7.0 treat the command as 7.4 does."""
    name = command[0].upper()
    if name in (b"SORT", b"SORT_RO"):
        # It fails if errno is left over from an earlier command. Reading a score clears that.
        return [(b"ZADD", b"no such key", b"XX", b"1", b"")]
    # Since 7.2 a consumer is created by asking, even if it gets nothing.
    if is_error(ours) or name not in (b"XREADGROUP", b"XCLAIM", b"XAUTOCLAIM"):
        return []
    if name != b"XREADGROUP":
        return [(b"XGROUP", b"CREATECONSUMER", *command[1:4])]
    rest = command[command.index(b"STREAMS") + 1:]
    return [(b"XGROUP", b"CREATECONSUMER", key, *command[2:4]) for key in rest[:len(rest) // 2]]
