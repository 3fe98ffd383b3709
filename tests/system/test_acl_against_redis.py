"""Random users must be allowed the same requests by Shoal as by Redis."""

import os
import random
import re

import pytest

from differential.differences import NOT_IN_7_0
from differential.forms import FAMILIES
from differential.generator import draw_command

USERS = int(os.environ.get("SHOAL_COMMANDS", 300_000)) // 1000

CATEGORIES = ("all keyspace read write set sortedset list hash string bitmap hyperloglog geo "
              "stream pubsub admin fast slow blocking dangerous connection transaction scripting")
NAMES = ("get SET del sort lmove xread object object|encoding xinfo xinfo|stream config "
         "config|get client|id select select|0 publish subscribe eval auth")
GLOBS = ["a", "b", "l*", "?1", "[hs]*", "z?", "x*", "{x}*", "*2", "news*"]
GOOD_RULES = [
    *(sign + "@" + name for sign in "++-" for name in CATEGORIES.split()),
    *(sign + name for sign in "+-" for name in NAMES.split()),
    *(kind + glob for kind in ("~", "~", "%R~", "%W~", "%rw~", "&") for glob in GLOBS),
    *"+@all +@all +@all %R~* %W~* ~* allkeys resetkeys &* resetchannels nocommands".split(),
]
OWN_RULES = ["on", "off", "nopass", "resetpass", "reset", "clearselectors", ">p", "#" + "0" * 64]
BAD_RULES = ["+nope", "+@nope", "-", "+get|", "+config|nope", "+config|get|x", "%X~a", "word"]

OTHER_REQUESTS = [line.split() for line in (
    "PUBLISH news1 x", "SPUBLISH a x", "SUBSCRIBE a b", "SSUBSCRIBE l1 news", "PSUBSCRIBE news*",
    "PSUBSCRIBE news1*", "UNSUBSCRIBE q", "SELECT 0", "SELECT 1", "CONFIG GET x", "CONFIG SET x y",
    "CLIENT ID", "CLIENT LIST", "EVAL x 2 a l1", "EVAL_RO x 1 a", "FCALL f 1 z1", "AUTH x", "PING",
    "MEMORY USAGE a", "MIGRATE h 1 a 0 1", "ACL WHOAMI", "ACL LIST", "FLUSHALL", "INFO")]
FORMS = [form for forms in FAMILIES.values() for form in forms]


def draw_rules(rng):
    rules = rng.choices(GOOD_RULES, k=rng.randint(2, 8))
    if rng.random() < 0.6:
        rules.insert(0, "+@all")
    for _ in range(rng.choice([0, 0, 1, 2])):
        selector = f"({' '.join(rng.choices(GOOD_RULES, k=rng.randint(1, 4)))})"
        rules += rng.choice([[selector], selector.split()])
    for extra, chance in ((OWN_RULES, 0.5), (BAD_RULES, 0.1)):
        if rng.random() < chance:
            rules.insert(rng.choice([0, len(rules)]), rng.choice(extra))
    return rules


def as_in_7_4(reply):
    """Since 7.2 a denial names the user."""
    return re.sub("^This user has", "User u has", reply)


def is_comparable(request):
    """To Redis, no pattern fits the empty key, a name ends at a zero byte, and ZRANK takes less."""
    return all(word and b"\0" not in word for word in request) and not (
        request[0].upper().endswith(b"RANK") and len(request) > 3)


def hides_keys_from_redis(connection, request):
    """Redis checks no key if it misses some, so for a request that is wrong and a lone PFMERGE."""
    is_lone_merge = request[0].upper() == b"PFMERGE" and len(request) == 2
    return is_lone_merge or str(connection(*request)).startswith("ERR")


def test_random_users_are_allowed_the_same_requests(node, start_redis):
    ours, theirs = node.connect(), start_redis().connect()
    verdicts = set()
    for seed in [int(os.environ["SHOAL_SEED"])] if "SHOAL_SEED" in os.environ else range(USERS):
        rng = random.Random(seed)
        rules = draw_rules(rng)
        story = f"SHOAL_SEED={seed}: {rules}"
        setting = [("ACL", "DELUSER", "u"), ("ACL", "SETUSER", "u", *rules)]
        reply = ours.pipeline(setting)[1]
        assert reply == theirs.pipeline(setting)[1], story
        if reply != "OK":
            continue

        # Redis 7.0 describes a user by what its rules come to, so it is asked about Shoal's words.
        described = ours("ACL", "LIST")[1].split()[2:]
        assert theirs("ACL", "SETUSER", "copy", "reset", *described) == "OK", story
        assert theirs("ACL", "GETUSER", "copy")[2:] == theirs("ACL", "GETUSER", "u")[2:], story

        requests = [*OTHER_REQUESTS, *filter(is_comparable, (
            draw_command(rng, rng.choice(FORMS)) for _ in range(100)))]
        asking = [("ACL", "DRYRUN", "u", *request) for request in requests]
        for request, mine, other in zip(requests, ours.pipeline(asking), theirs.pipeline(asking)):
            assert mine == as_in_7_4(other) or hides_keys_from_redis(ours, request), (
                story, request, mine, other)
            verdicts.add(mine.split()[-1])
    assert {"OK", "command", "key", "channel"} <= verdicts or "SHOAL_SEED" in os.environ


def test_categories_hold_the_same_commands(node, start_redis):
    redis = start_redis()
    assert node("ACL", "CAT") == redis("ACL", "CAT")
    shared = set(redis("COMMAND", "LIST"))
    assert not shared & NOT_IN_7_0
    for category in node("ACL", "CAT"):
        difference = set(node("ACL", "CAT", category)) & shared ^ set(redis("ACL", "CAT", category))
        # Since 7.2, WAIT counts as a command that blocks.
        assert difference <= {"wait"}, category


@pytest.mark.parametrize("requests", [
    "ACL WHOAMI; ACL USERS; ACL GETUSER nobody; ACL NOPE; ACL; ACL CAT nope; ACL CAT a b",
    "ACL DELUSER default; ACL DELUSER nobody; ACL LOAD; ACL SAVE; ACL SETUSER 'a b'",
    "ACL SETUSER u (+get ~a; ACL SETUSER u (on); ACL SETUSER u ~* ~a; ACL SETUSER u &* &a",
    "ACL GENPASS 0; ACL GENPASS 4097; ACL GENPASS x; ACL GENPASS 1 2",
    "ACL LOG; ACL LOG x; ACL LOG -1; ACL LOG RESET; ACL LOG 1 2",
    "ACL DRYRUN nobody PING; ACL DRYRUN default NOPE; ACL DRYRUN default GET",
    "ACL SETUSER u on >p +acl; AUTH u x; AUTH u p; ACL WHOAMI; RESET; ACL WHOAMI",
    "ACL SETUSER u >p; AUTH u p; HELLO 2 AUTH u p; CLIENT KILL USER u",
    "ACL SETUSER default >p; AUTH x; AUTH p; CONFIG GET requirepass; RESET; PING; AUTH default p",
    "CONFIG SET requirepass p; ACL SETUSER default nopass; AUTH p; RESET; PING",
    "ACL SETUSER u on nopass +@all ~l; AUTH u x; SORT l BY k*; SORT l GET #; SORT l BY nosort",
    "CONFIG SET acl-pubsub-default allchannels; ACL SETUSER u +@all; ACL DRYRUN u PUBLISH a b",
])
def test_acl_requests_get_the_same_replies(node, start_redis, requests):
    ours, theirs = node.connect(), start_redis().connect()
    for request in requests.split("; "):
        for connection in (ours, theirs):
            connection.send(request.encode() + b"\r\n")
            connection.read()
        assert ours.raw == theirs.raw, request
